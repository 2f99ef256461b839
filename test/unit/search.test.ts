import { openPglite } from '../../src/platform/db/pglite.js';
import { searchSuite } from '../support/search-suite.js';

searchSuite((folder) => openPglite(`${folder}/database`));
