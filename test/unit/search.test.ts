import { openPglite } from '../../src/db/pglite.js';
import { searchSuite } from '../support/search-suite.js';

searchSuite((folder) => openPglite(`${folder}/database`));
