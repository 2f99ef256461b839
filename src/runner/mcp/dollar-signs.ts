import type { CliMcpServer } from './servers.js';

/**
 * Gemini and Copilot replace `$NAME` in a server's variables and headers, which would spoil a password with a dollar
 * sign. Such a value goes into a variable of the CLI instead, and the server's entry names that variable.
 */
export class DollarSigns {
  /** For the CLI's environment. */
  readonly env: Record<string, string> = {};

  /** `sign` is how a dollar sign must be written in such a variable. */
  constructor(private readonly sign = '$') {}

  protect(server: CliMcpServer): CliMcpServer {
    const { env, headers } = server;
    return { ...server, env: env && this.moved(env), headers: headers && this.moved(headers) };
  }

  private moved(values: Record<string, string>): Record<string, string> {
    const entries = Object.entries(values).map(([key, value]) => {
      if (!value.includes('$')) return [key, value] as const;
      const name = `LONGHAUL_MCP_VALUE_${Object.keys(this.env).length}`;
      this.env[name] = value.split('$').join(this.sign);
      return [key, `\${${name}}`] as const;
    });
    return Object.fromEntries(entries);
  }
}
