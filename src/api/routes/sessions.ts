import type { ApiServices, App } from '../route-parts.js';

export function sessionRoutes(_app: App, _services: ApiServices): void {}
