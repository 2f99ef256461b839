// Tells a refused connection, which a setting must cure, from an outage, which passes.
import { describeError, errorCode } from '../../../lib/errors.js';
import { isOutage } from '../database.js';

/** The driver gives no code when the server has no TLS. */
export const NO_TLS = /does not support SSL/;

const PASSWORD = 'Check the user and the password. In a URL, percent-encode any of / ? # % @ in them';

/**
 * Each pattern is matched against the error's code and message. PgBouncer gives all its errors one code, and the driver
 * gives its own none, so those are known by their words.
 */
const CURES: [RegExp, string][] = [
  [NO_TLS, 'Turn TLS on in the server, or set sslmode=prefer'],
  [/^ERR_TLS_CERT_ALTNAME_INVALID/, 'Connect by a name that the certificate has, or set sslmode=verify-ca'],
  [/^CERT_(HAS_EXPIRED|NOT_YET_VALID|REVOKED)/, "Renew the server's certificate, and check this machine's clock"],
  [
    /^(\w*SELF_SIGNED|UNABLE_TO_|CERT_|CRL_|INVALID_(CA|PURPOSE))/,
    "Set sslrootcert to a file with the server's CA. To encrypt without a check, set sslmode=require and no sslrootcert",
  ],
  [
    /^ERR_SSL_\w*(CERTIFICATE|UNKNOWN_CA)|client certificate|certificate authentication/,
    'Set sslcert and sslkey to a client certificate that the server accepts for this user',
  ],
  [/^ERR_SSL_\w*(PROTOCOL|VERSION|HANDSHAKE)/, 'Allow a version of TLS that the server has'],
  [/channel binding/, 'Use TLS and a SCRAM password, or remove channel_binding=require'],
  [/^08P01 (SSL|TLS) required/, 'The server needs TLS; set sslmode=require'],
  [
    /pg_hba\.conf/,
    "Allow this user and address in the server's access rules. If it accepts only TLS, remove sslmode=disable",
  ],
  [/^3D000|^08P01 no such database/, 'Create the database, or correct its name'],
  [
    /^08P01 unsupported startup parameter/,
    'A pooler refuses such parameters; remove it, and set it with ALTER ROLE … SET instead',
  ],
  [/^28|^08P01 .*(authentication failed|no such user|login rejected)|^ SASL: /, PASSWORD],
];

/** What to change so that the server accepts the connection. Undefined for an outage. */
export function cureFor(error: unknown): string | undefined {
  const text = `${errorCode(error) ?? ''} ${describeError(error)}`;
  const cure = CURES.find(([pattern]) => pattern.test(text))?.[1];
  return cure ?? (isOutage(error) ? undefined : "Check the user's rights and the connection's parameters");
}
