import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { API, ModuleKind, SymbolFlags } from 'typescript/sync';

/** Each name that a declaration file exports, with the fields of its type or the methods of its class. */
function readTypes(file) {
  const api = new API();
  try {
    const program = api.createProgram([file], { module: ModuleKind.NodeNext, strict: true, types: [] });
    const { checker } = program.getProject();
    const entries = checker
      .getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(file)))
      .map((exported) => {
        const symbol = exported.flags & SymbolFlags.Alias ? checker.getAliasedSymbol(exported) : exported;
        const type = symbol.flags & SymbolFlags.Type ? checker.getDeclaredTypeOfSymbol(symbol) : undefined;
        const members = type ? checker.getPropertiesOfType(type) : [];
        return [exported.name, members.map(({ name }) => name).filter((name) => !name.startsWith('__@'))];
      });
    return Object.fromEntries(entries);
  } finally {
    api.close();
  }
}

export function readExports({ root, load }) {
  const { name, bin, exports } = load('./package.json');
  const modules = Object.keys(exports).map((entry) => {
    const id = join(name, entry);
    const types = id.endsWith('.json') ? {} : readTypes(load.resolve(id).replace(/\.js$/, '.d.ts'));
    return [id, { values: id.endsWith('.json') ? [] : Object.keys(load(id)), types }];
  });
  const programs = Object.keys(bin).filter((program) => existsSync(join(root, bin[program])));
  return { programs, modules: Object.fromEntries(modules) };
}

export function describeExports(contract, { programs, modules }) {
  for (const program of programs) contract.guarantee(`program ${program}`);
  for (const [id, { values, types }] of Object.entries(modules)) {
    contract.guarantee(id);
    for (const name of values) contract.guarantee(`${id} value ${name}`);
    for (const [name, members] of Object.entries(types)) {
      contract.guarantee(`${id} type ${name}`);
      for (const member of members) contract.guarantee(`${id} type ${name}.${member}`);
    }
  }
}
