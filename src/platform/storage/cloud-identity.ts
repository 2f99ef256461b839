import type { ClientOptions } from 'minio';
import { CredentialProvider } from 'minio/dist/esm/CredentialProvider.mjs';
import { Credentials } from 'minio/dist/esm/Credentials.mjs';
import { createAgent } from '../../lib/proxy-agents.js';

type Identity = () => Promise<{ accessKeyId: string; secretAccessKey: string; sessionToken?: string }>;

/** Uses AWS's credential chain. minio's lacks EKS Pod Identity, and renews too late for a signed URL to stay valid. */
class CloudIdentity extends CredentialProvider {
  private identity: Promise<Identity> | undefined;

  constructor(private readonly region: string) {
    super({ accessKey: '', secretKey: '' });
  }

  override async getCredentials(): Promise<Credentials> {
    this.identity ??= import('@aws-sdk/credential-provider-node').then(({ defaultProvider }) => {
      const requestHandler = { httpAgent: createAgent('http:'), httpsAgent: createAgent('https:') };
      return defaultProvider({ clientConfig: { region: this.region, requestHandler } });
    });
    const { accessKeyId, secretAccessKey, sessionToken } = await (await this.identity)();
    return new Credentials({ accessKey: accessKeyId, secretKey: secretAccessKey, sessionToken });
  }
}

export function cloudIdentity(region: string): ClientOptions['credentialsProvider'] {
  // minio declares this class twice, once for each module format.
  return new CloudIdentity(region) as unknown as ClientOptions['credentialsProvider'];
}
