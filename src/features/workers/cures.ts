// What to change when Temporal or the object store cannot be used. Their clients pass on only the words of a TLS error.

type Cures = [pattern: RegExp, cure: string][];

const UNKNOWN_AUTHORITY = /self[- ]signed|unable to (verify|get)/i;
const WRONG_NAME = /does not match certificate/i;
const NO_TLS = /wrong version number|packet length too long|before secure TLS connection/i;
const EXPIRED: Cures[number] = [
  /certificate (has expired|is not yet valid)/i,
  "Renew the server's certificate, and check this machine's clock.",
];

const CURES: Record<'temporal' | 'store', Cures> = {
  temporal: [
    [UNKNOWN_AUTHORITY, "Set TEMPORAL_TLS_SERVER_CA_CERT_PATH to a file with the server's CA."],
    [WRONG_NAME, 'Set TEMPORAL_TLS_SERVER_NAME to a name that the certificate has.'],
    EXPIRED,
    [
      /alert .*(certificate|unknown ca)/i,
      'Set TEMPORAL_TLS_CLIENT_CERT_PATH and TEMPORAL_TLS_CLIENT_KEY_PATH to a certificate that the server accepts.',
    ],
    [NO_TLS, 'The server may have no TLS; check TEMPORAL_TLS and the port in TEMPORAL_ADDRESS.'],
    [/UNAUTHENTICATED|PERMISSION_DENIED/, 'Check TEMPORAL_API_KEY, and its rights in TEMPORAL_NAMESPACE.'],
    [/NOT_FOUND/, 'Create the namespace, or correct TEMPORAL_NAMESPACE.'],
    [/^/, 'Check that it is up at TEMPORAL_ADDRESS, and set TEMPORAL_TLS=true if it needs TLS.'],
  ],
  store: [
    [UNKNOWN_AUTHORITY, "Set NODE_EXTRA_CA_CERTS to a file with the store's CA."],
    [WRONG_NAME, 'Give LONGHAUL_S3_ENDPOINT a name that the certificate has.'],
    EXPIRED,
    [NO_TLS, 'The store may have no TLS; check the scheme and the port in LONGHAUL_S3_ENDPOINT.'],
    [
      /\) refused: /,
      "Check the store's credentials and LONGHAUL_S3_REGION. They must allow listing the bucket, and reading, writing and deleting its objects.",
    ],
    [/\) is unavailable: /, 'Check that it is up at LONGHAUL_S3_ENDPOINT.'],
  ],
};

export function withCure(part: keyof typeof CURES, error: string): string {
  const cure = CURES[part].find(([pattern]) => pattern.test(error))?.[1];
  return cure ? `${error.trim().replace(/\.$/, '')}. ${cure}` : error;
}
