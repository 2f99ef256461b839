import type { ApiServices, App } from '../route-parts.js';

export function dashboardRoutes(_app: App, _services: ApiServices): void {}
export function openDashboardRoutes(_app: App, _services: ApiServices): void {}
