import { readFileSync } from 'node:fs';
import axe from 'axe-core';
import { afterAll, afterEach, beforeAll, expect } from 'vitest';
import { eventually } from '../support/eventually.js';
import { startOnSharedTemporal } from '../support/shared-servers.js';
import { launchChromium, screenshot } from './chromium.js';

const DESKTOP = { width: 1360, height: 860 };
const PHONE = { width: 375, height: 740 };

/** Text that would render, load or run something if a page treated it as HTML. */
export const MARKUP = '<img src=/planted onerror=alert(1)><b id=planted>x</b>';

/** A page object for the dashboard in one tab. */
class Dashboard {
  longhaul;
  browser;
  page;
  /** Script errors, Content Security Policy violations, and requests that should never be made. */
  errors = [];

  /** A new browser profile, which is not signed in. */
  async newPage() {
    const context = await this.browser.newContext({ viewport: DESKTOP, reducedMotion: 'reduce' });
    context.setDefaultTimeout(60_000);
    context.on('weberror', (error) => this.errors.push(error.error().stack));
    context.on('console', (message) => {
      if (message.type() === 'error' && !message.text().startsWith('Failed to load')) this.errors.push(message.text());
    });
    context.on('request', (request) => {
      const url = request.url().replace(/^blob:/, '');
      const isForbidden =
        !url.startsWith(this.longhaul.url) || url.includes(this.longhaul.apiKey) || /\/planted/.test(url);
      if (isForbidden) this.errors.push(`Requested ${url}`);
    });
    return context.newPage();
  }

  get signInLink() {
    return /Dashboard +(\S+)/.exec(this.longhaul.server.output)[1];
  }

  open = (path) => this.page.goto(`${this.longhaul.url}/ui${path}`);
  button = (name) => this.page.getByRole('button', { name, exact: true });
  link = (name) => this.page.getByRole('link', { name, exact: true });
  field = (label) => this.page.getByLabel(label, { exact: true });
  row = (text) => this.page.getByRole('row').filter({ hasText: text });
  tab = (name) => this.page.locator('.tabs a', { hasText: name }).click();
  /** Waits for a detail page of this section, and returns the id in its URL. `not` is an id to wait past. */
  idOnPage = async (section, not = undefined) => {
    const idIn = (url) => new RegExp(`/ui/${section}/([\\da-f-]{36})`).exec(String(url))?.[1];
    await this.page.waitForURL((url) => ![undefined, not].includes(idIn(url)));
    return idIn(this.page.url());
  };

  expectText = (where, ...texts) =>
    eventually(
      async () => {
        const shown = await (typeof where === 'string' ? this.page.locator(where) : where).innerText();
        for (const text of texts) expect(shown).toMatch(text);
      },
      { interval: 150 },
    );

  expectAll = (selector, texts) =>
    eventually(async () => expect(await this.page.locator(selector).allInnerTexts()).toEqual(texts), { interval: 150 });

  async download(buttonName) {
    const [download] = await Promise.all([this.page.waitForEvent('download'), this.button(buttonName).click()]);
    return { name: download.suggestedFilename(), text: readFileSync(await download.path(), 'utf8') };
  }

  /** Checks for serious axe violations, horizontal overflow and injected HTML, on a light desktop and a dark phone. */
  async auditPage(name, page = this.page) {
    if (!(await page.evaluate('Boolean(window.axe)'))) await page.evaluate(axe.source);
    for (const { look, colorScheme, size } of [
      { look: 'phone', colorScheme: 'dark', size: PHONE },
      { look: 'light', colorScheme: 'light', size: DESKTOP },
    ]) {
      await page.emulateMedia({ colorScheme });
      await page.setViewportSize(size);
      const found = await page.evaluate(async () => {
        await new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve)));
        const { violations } = await window.axe.run({ resultTypes: ['violations'], preload: false });
        const serious = violations.filter(({ impact }) => ['serious', 'critical'].includes(impact));
        return {
          violations: serious.flatMap(({ id, nodes }) =>
            nodes.map((node) => `${id}: ${node.html} ${node.failureSummary}`),
          ),
          isTooWide: document.documentElement.scrollWidth > innerWidth,
          markup: document.querySelectorAll('#planted, [src*=planted], [href^=javascript]').length,
        };
      });
      await screenshot(page, `${name}-${look}`, { fullPage: !(await page.locator('dialog').count()) });
      expect.soft(found, `${name}, ${look}`).toEqual({ violations: [], isTooWide: false, markup: 0 });
    }
    if (!process.env.SCREENSHOT_DIR) return;
    await page.emulateMedia({ colorScheme: 'dark' });
    await screenshot(page, `${name}-dark`);
    await page.emulateMedia({ colorScheme: 'light' });
  }
}

/** The embedded server and Chromium for one test file, signed in by the link that the server prints. */
export function useDashboard(settings = {}) {
  const ui = new Dashboard();
  beforeAll(async () => {
    await Promise.all([
      startOnSharedTemporal(settings).then((longhaul) => (ui.longhaul = longhaul)),
      launchChromium().then((browser) => (ui.browser = browser)),
    ]);
    ui.page = await ui.newPage();
    await eventually(() => ui.signInLink);
    await ui.page.goto(ui.signInLink);
    await ui.expectText('h1', 'Overview');
  });
  afterEach(async ({ task }) => {
    if (task.result?.state === 'fail')
      await screenshot(ui.page, `failed-${task.name.replace(/\W+/g, '-').slice(0, 40)}`);
    expect(ui.errors.splice(0)).toEqual([]);
  });
  afterAll(async () => {
    await ui.browser?.close();
    await ui.longhaul?.stop();
  });
  return ui;
}
