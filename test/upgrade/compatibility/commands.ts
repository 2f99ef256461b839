import { cleanEnv, runProgram } from '../../support/longhaul-process.js';

/** The first column of a section of `--help`. */
function entriesOf(help, section) {
  const [, text = ''] = new RegExp(`^${section}:\\n((?: .*\\n)+)`, 'm').exec(help) ?? [];
  return [...text.matchAll(/^ {2}(\S.*?)(?: {2}|$)/gm)].map(([, entry]) => entry);
}

/** Returns the `--help` text of a command and of all its subcommands, keyed by the full command. */
export async function readHelp(build, words = []) {
  const { code, stdout, stderr } = await runProgram(process.execPath, [build.cli, ...words, '--help'], {
    env: cleanEnv(),
  });
  if (code !== 0) throw new Error(`longhaul ${words.join(' ')} --help failed: ${stderr}`);
  const pages = { [['longhaul', ...words].join(' ')]: stdout };
  for (const entry of entriesOf(stdout, 'Commands')) {
    const [name] = entry.split(/[ |]/);
    if (name !== 'help') Object.assign(pages, await readHelp(build, [...words, name]));
  }
  return pages;
}

export function describeCommands(contract, pages) {
  for (const [command, help] of Object.entries(pages)) {
    contract.guarantee(command);
    for (const entry of entriesOf(help, 'Options')) {
      const value = /[<[]/.test(entry) ? ' VALUE' : '';
      for (const flag of entry.replace(/ [<[].*/, '').split(', ')) contract.guarantee(`${command} ${flag}${value}`);
    }
    for (const entry of entriesOf(help, 'Commands'))
      for (const name of entry.split(' ')[0].split('|')) contract.guarantee(`${command} ${name}`);
    const places = help.split('\n')[0].match(/<.*?>|\[(?!options\]).*?\]/g) ?? [];
    for (const [index, place] of places.entries()) {
      contract.guarantee(`${command} argument ${index + 1}`);
      if (place.startsWith('<')) contract.require(`${command} argument ${index + 1} is required`, command);
    }
  }
}
