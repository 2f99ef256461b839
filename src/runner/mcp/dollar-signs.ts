import type { CliMcpServer } from './servers.js';

/**
 * Gemini and Copilot expand `$NAME` in a server's variables and headers, which would corrupt a password with a dollar
 * sign. So such a value is moved to a variable of the CLI, and the server's entry refers to that variable.
 */
export class DollarSignEscaper {
  /** The variables to add to the CLI's environment. */
  readonly env: Record<string, string> = {};

  /** `sign` is how the CLI needs a dollar sign to be written in those variables. */
  constructor(private readonly sign = '$') {}

  protect(server: CliMcpServer): CliMcpServer {
    const { env, headers } = server;
    return { ...server, env: env && this.moveToVariables(env), headers: headers && this.moveToVariables(headers) };
  }

  private moveToVariables(values: Record<string, string>): Record<string, string> {
    const entries = Object.entries(values).map(([key, value]) => {
      if (!value.includes('$')) return [key, value] as const;
      const name = `LONGHAUL_MCP_VALUE_${Object.keys(this.env).length}`;
      this.env[name] = value.split('$').join(this.sign);
      return [key, `\${${name}}`] as const;
    });
    return Object.fromEntries(entries);
  }
}
