import type { RegistryBody, RegistryKind } from '../../contract/api/registry.js';

const DISPLAY_PORTS = [{ container_port: 6080, protocol: 'TCP' }];
const ALL_SERVICES = ['navegador-redis', 'scuttlebot-irc'];

/** Each counts as version 1 of its name. A stored entry of the same name hides it until that entry is deleted. */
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
    terminal: { ports: DISPLAY_PORTS },
    browser: { ports: DISPLAY_PORTS },
    desktop: { services: ALL_SERVICES, ports: DISPLAY_PORTS },
    full: { services: ALL_SERVICES },
  },
  service_types: {
    'scuttlebot-irc': {
      required_env: ['SCUTTLEBOT_URL', 'SCUTTLEBOT_TOKEN', 'SCUTTLEBOT_CHANNEL', 'SCUTTLEBOT_IRC_ADDR'],
    },
    'navegador-redis': { required_env: ['NAVEGADOR_REDIS_URL'] },
  },
};
