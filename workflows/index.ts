export { notifyController } from './notify-controller.js';
export { runTask } from './run-task.js';
