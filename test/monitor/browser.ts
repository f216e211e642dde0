// Real headless Chromium. Every page is held to the same rules, whatever its test is about.
import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import axe from 'axe-core';
import { chromium, type Browser, type BrowserContextOptions, type Locator, type Page } from 'playwright-core';
import { beforeAll, describe, expect, onTestFinished, vi } from 'vitest';
import { skipSuite } from '../support/spark.ts';

/** It only ends a hung test. */
const PATIENCE = 120_000;

// The headless shell has no browser window to build for each tab, and takes a third of the processor time.
const NAMES = ['chromium-headless-shell', 'chromium', 'chromium-browser', 'google-chrome'];
const executablePath = [
  process.env.SPARKSLICE_CHROMIUM,
  ...(process.env.PATH ?? '').split(delimiter).flatMap((folder) => NAMES.map((name) => join(folder, name))),
  '/Applications/Google Chrome.app/Contents/MacOS/Google Chrome',
].find((path) => path && existsSync(path));

export const PHONE = { viewport: { width: 375, height: 740 }, isMobile: true, hasTouch: true };

let browser: Browser;

function launchChromium(): Promise<Browser> {
  const offline = ['--disable-background-networking', '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1'];
  return chromium.launch({ executablePath, args: [...offline, '--no-proxy-server', '--disable-gpu'] });
}

export function describeInChromium(title: string, suite: () => void): void {
  if (!executablePath) return skipSuite(title, 'Install Chromium, or name its program in SPARKSLICE_CHROMIUM.');
  describe(title, () => {
    beforeAll(async () => {
      browser = await launchChromium();
      return () => browser.close();
    });
    suite();
  });
}

/** A tab of its own. The test fails if the page throws, breaks its policy or asks another origin for anything. */
export async function newTab(url: string, options: BrowserContextOptions = {}): Promise<Page> {
  // Far from UTC, so that any use of local time shows.
  const defaults = { viewport: { width: 1400, height: 900 }, timezoneId: 'Pacific/Chatham' };
  const page = await browser.newPage({ baseURL: url, ...defaults, ...options });
  page.setDefaultTimeout(PATIENCE);

  const offences: string[] = [];
  page.on('pageerror', (error) => offences.push(String(error.stack)));
  page.on(
    'request',
    (request) => new URL(request.url()).origin === new URL(url).origin || offences.push(request.url()),
  );
  await page.exposeFunction('reportViolation', (directive: string) => offences.push(`Violated ${directive}`));
  await page.addInitScript(`addEventListener('securitypolicyviolation', (e) => reportViolation(e.violatedDirective))`);
  onTestFinished(async () => {
    await page.close();
    expect(offences).toEqual([]);
  });
  return page;
}

export async function visit(url: string, search = '', options?: BrowserContextOptions): Promise<Page> {
  const page = await newTab(url, options);
  await page.goto(`/${search}`);
  return page;
}

/** Repeats a check of the page until it passes. */
export function soon<T>(check: () => T | Promise<T>): Promise<T> {
  return vi.waitFor(check, { timeout: PATIENCE, interval: 150 });
}

export function expectText(where: Locator, text: string | RegExp): Promise<void> {
  return soon(async () => expect((await where.allInnerTexts()).join('\n').replace(/\s+/g, ' ')).toMatch(text));
}

export function expectCount(what: Locator, count: number): Promise<void> {
  return soon(async () => expect(await what.count()).toBe(count));
}

export async function expectAccessible(page: Page): Promise<void> {
  // The debugger's evaluation is not subject to the page's policy.
  if (!(await page.evaluate('"axe" in window'))) await page.evaluate(axe.source);
  const { violations } = await page.evaluate<axe.AxeResults>(
    'axe.run({ resultTypes: ["violations"], preload: false })',
  );
  expect(violations.flatMap(({ id, nodes }) => nodes.map(({ html }) => `${id}: ${html}`))).toEqual([]);
}

export const searchOf = (page: Page) => Object.fromEntries(new URL(page.url()).searchParams);
export const panelOf = (page: Page) => page.getByRole('complementary', { name: 'Slice' });
export const causeOf = (page: Page) => page.getByRole('region', { name: 'Cause' });
export const cellsOf = (page: Page, dataset: string, name?: string | RegExp) =>
  page.getByRole('group', { name: dataset, exact: true }).getByRole('button', { name });

/** Presses a button of the open dialog. */
export const confirm = (page: Page, name: string) =>
  page.getByRole('dialog').getByRole('button', { name, exact: true }).first().click();
