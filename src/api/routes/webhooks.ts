import type { ApiServices, App } from '../route-parts.js';

export function webhookRoutes(_app: App, _services: ApiServices): void {}
