import { startPostgres } from '../servers/postgres.js';
import { startS3 } from '../servers/s3.js';

/** Starts the PostgreSQL and the S3 that a suite's files share. */
export default async function setup(project) {
  // Agents download from S3, and those in pods cannot reach loopback.
  const host = project.name === 'cluster' ? process.env.TEST_HOST : '127.0.0.1';
  const [postgres, s3] = await Promise.all([startPostgres(), startS3({ host })]);
  const { endpoint, accessKey, secretKey } = s3;
  project.provide('storage', { host, postgresPort: postgres.port, s3: { endpoint, accessKey, secretKey } });
  return () => Promise.all([postgres.stop(), s3.stop()]);
}
