import type { ApiServices, App } from '../route-parts.js';

export function chatRoutes(_app: App, _services: ApiServices): void {}
