export { notifyController } from './task/notify-controller.js';
export { runTask } from './task/run-task.js';
export * from './trigger/run-trigger.js';
export * from './webhook/deliver-webhook.js';
