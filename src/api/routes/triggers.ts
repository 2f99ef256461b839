import type { ApiServices, App } from '../route-parts.js';

export function triggerRoutes(_app: App, _services: ApiServices): void {}
export function openTriggerRoutes(_app: App, _services: ApiServices): void {}
