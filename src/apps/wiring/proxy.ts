import { proxyVariable } from '../../lib/proxy.js';

/** Makes `fetch` follow the proxy variables in this whole process, in modules that users supply too. */
export async function routeFetchThroughProxy(): Promise<void> {
  if (!['HTTPS_PROXY', 'HTTP_PROXY'].some((name) => proxyVariable(process.env, name))) return;
  const { setGlobalDispatcher } = await import('undici');
  setGlobalDispatcher((await import('../../lib/proxy-dispatchers.js')).proxyDispatcher);
}
