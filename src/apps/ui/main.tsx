import { render } from 'preact';
import { handleLinks } from './lib/router.js';
import { App } from './shell/app.js';
import { handleShortcuts } from './shell/shortcuts.js';
import { signInFromLink } from './shell/sign-in.js';

handleLinks();
handleShortcuts();
// Opening the link in a tab that shows the dashboard already changes only the fragment.
addEventListener('hashchange', () => void signInFromLink());
await signInFromLink();
render(<App />, document.getElementById('app') as HTMLElement);
