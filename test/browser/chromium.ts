import { join } from 'node:path';
import { chromium } from 'playwright-core';
import { findOnPath } from '../../src/apps/dev/temporal-cli/executable.js';

export function launchChromium() {
  const onPath = ['chromium', 'chromium-browser', 'google-chrome'].map((name) => findOnPath(name, process.env));
  const executablePath = process.env.CHROMIUM_PATH || onPath.find(Boolean);
  if (!executablePath) throw new Error('Install Chromium, or set CHROMIUM_PATH.');
  return chromium.launch({ executablePath, args: ['--disable-gpu', '--disable-quic'] });
}

/** Saves a screenshot for manual review, if SCREENSHOT_DIR is set. */
export async function screenshot(page, name, options = {}) {
  const folder = process.env.SCREENSHOT_DIR;
  if (folder) await page.screenshot({ path: join(folder, `${name}.png`), ...options });
}
