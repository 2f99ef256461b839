export { notifyController } from './notify-controller.js';
export { runTask } from './run-task.js';
export * from './triggers.js';
export * from './webhooks.js';
