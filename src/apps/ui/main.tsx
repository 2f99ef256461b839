import { render } from 'preact';
import { handleLinks } from './lib/router.js';
import { App } from './shell/app.js';
import { handleShortcuts } from './shell/shortcuts.js';
import { signInFromLink } from './shell/sign-in.js';

handleLinks();
handleShortcuts();
// If the dashboard is already open in the tab, a sign-in link changes only the fragment and causes no reload.
addEventListener('hashchange', () => void signInFromLink());
await signInFromLink();
render(<App />, document.getElementById('app') as HTMLElement);
