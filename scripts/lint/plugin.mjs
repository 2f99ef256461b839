// The project's own lint rules. docs/architecture.md explains what they hold.
import { layers } from './layers.mjs';
import { tableOwners } from './table-owners.mjs';

export default { meta: { name: 'longhaul' }, rules: { layers, 'table-owners': tableOwners } };
