import type { RegistryBody, RegistryKind } from '../../contract/api/registry.js';

const DISPLAY = [{ container_port: 6080, protocol: 'TCP' }];
const BOTH = ['navegador-redis', 'scuttlebot-irc'];

/** Version 1 of these names. An entry of the same name replaces one, and deleting that entry brings it back. */
export const BUILT_IN: { [Kind in RegistryKind]?: Record<string, RegistryBody<Kind>> } = {
  agents: {
    shell: { type: 'shell', description: 'Runs the instructions as a script for sh' },
    claude: { type: 'claude', description: 'Claude Code' },
    gemini: { type: 'gemini', description: 'Gemini CLI' },
    codex: { type: 'codex', description: 'Codex CLI' },
    copilot: { type: 'copilot', description: 'GitHub Copilot CLI' },
  },
  tiers: {
    basic: {},
    codeready: { services: ['navegador-redis'] },
    mesh: { services: ['scuttlebot-irc'] },
    terminal: { ports: DISPLAY },
    browser: { ports: DISPLAY },
    desktop: { services: BOTH, ports: DISPLAY },
    full: { services: BOTH },
  },
  service_types: {
    'scuttlebot-irc': {
      required_env: ['SCUTTLEBOT_URL', 'SCUTTLEBOT_TOKEN', 'SCUTTLEBOT_CHANNEL', 'SCUTTLEBOT_IRC_ADDR'],
    },
    'navegador-redis': { required_env: ['NAVEGADOR_REDIS_URL'] },
  },
};
