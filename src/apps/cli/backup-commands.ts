import type { Command } from 'commander';
import type { BackupOptions, RestoreOptions } from './commands/backup.js';

export function addBackupCommands(program: Command): void {
  program
    .command('backup <file>')
    .description('save the data folder of a stopped `longhaul dev` in one file')
    .option('--data-dir <dir>', 'the folder to save (default: ~/.longhaul)')
    .option('--force', 'replace the file if it exists')
    .action(async (file: string, options: BackupOptions) =>
      (await import('./commands/backup.js')).backup(file, options),
    );
  program
    .command('restore <file>')
    .description('make a data folder from a backup')
    .option('--data-dir <dir>', 'the folder to make (default: ~/.longhaul)')
    .option('--replace', 'if the folder holds data, move that aside')
    .action(async (file: string, options: RestoreOptions) =>
      (await import('./commands/backup.js')).restore(file, options),
    );
}
