import { cleanEnv, runProgram } from '../../support/longhaul-process.js';

/** The first column of a section of `--help`. */
function entriesOf(help, section) {
  const [, text = ''] = new RegExp(`^${section}:\\n((?: .*\\n)+)`, 'm').exec(help) ?? [];
  return [...text.matchAll(/^ {2}(\S.*?)(?: {2}|$)/gm)].map(([, entry]) => entry);
}

/** The `--help` of a command, and of each below it, by the command's words. */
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

export function describeCommands(terms, pages) {
  for (const [command, help] of Object.entries(pages)) {
    terms.offer(command);
    for (const entry of entriesOf(help, 'Options')) {
      const value = /[<[]/.test(entry) ? ' VALUE' : '';
      for (const flag of entry.replace(/ [<[].*/, '').split(', ')) terms.offer(`${command} ${flag}${value}`);
    }
    for (const entry of entriesOf(help, 'Commands'))
      for (const name of entry.split(' ')[0].split('|')) terms.offer(`${command} ${name}`);
    const places = help.split('\n')[0].match(/<.*?>|\[(?!options\]).*?\]/g) ?? [];
    for (const [index, place] of places.entries()) {
      terms.offer(`${command} argument ${index + 1}`);
      if (place.startsWith('<')) terms.demand(`${command} argument ${index + 1} is required`, command);
    }
  }
}
