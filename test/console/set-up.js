import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { chromium } from 'playwright-core';
import { afterAll, afterEach, beforeAll, beforeEach, expect } from 'vitest';
import { protectedServer } from '../fixtures/protected-server.js';
import { bearer, goPublic } from '../public/set-up.js';
import { startModel } from '../support/model-server.js';
import { official, raw } from '../support/paths.js';
import { findProgram, requires } from '../support/requirements.js';
import { eventually, World } from '../support/world.js';

const AXE = readFileSync(createRequire(import.meta.url).resolve('axe-core/axe.min.js'), 'utf8');
const executablePath = findProgram('chromium') ?? findProgram('google-chrome');

/** Markup that would leave an element of its own in the page, if it were taken for HTML. */
export const html = (word) => `<img data-planted src=x onerror=alert(1)><b data-planted>${word}</b>`;
export const MARKED = html('server');
const DESKTOP = { width: 1280, height: 800 };

const FORM = {
  type: 'object',
  required: ['text'],
  properties: {
    text: { type: 'string', description: html('field') },
    times: { type: 'integer', default: 1 },
    loud: { type: 'boolean' },
    size: { enum: [html('choice'), 2] },
    tags: { type: 'array' },
  },
};

export function markedServer(description = html('description')) {
  const plain = ['verbatim', 'exit', html('tool')].map((name) => ({ name, inputSchema: { type: 'object' } }));
  return raw({ lists: { tools: [{ name: 'form', description, inputSchema: FORM }, ...plain] } }, { prefix: 'marked' });
}

/**
 * One browser for a suite, and a new gateway and signed-in page for each test, so that no test sees another's work.
 * Each test must leave the page's policy unbroken.
 */
export function sharedConsole() {
  const shared = {};
  requires(executablePath, 'this needs Chromium');
  beforeAll(() => executablePath && startBrowser(shared));
  afterAll(() => shared.browser?.close());
  beforeEach(async ({ onTestFinished }) => {
    const here = new World();
    onTestFinished(() => here.close());
    Object.assign(shared, { here, faults: [], page: undefined });
    await startGateway(shared);
    const page = await newPage(shared);
    here.defer(() => page.close());
    shared.link = await shared.gateway.printed(/http\S+#ticket=[\w-]+(?=\s)/);
    await page.goto(shared.link);
    await page.getByRole('heading', { name: 'Overview' }).waitFor();
    shared.key = await page.evaluate(() => localStorage.getItem('trunkline-key'));
    shared.page = page;
    await eventually(async () => {
      const names = (await shared.api('GET', '/api/tools')).tools.map(({ name }) => name);
      expect(names).toEqual(expect.arrayContaining(['demo__echo', 'marked__form']));
    });
  });
  afterEach(async () => {
    if (!shared.page) return;
    expect(shared.faults).toEqual([]);
    expect(await shared.page.locator('[data-planted]').count()).toBe(0);
  });

  shared.open = async (route) => {
    await shared.page.evaluate((hash) => (location.hash = hash), `#/${route}`);
    return shared.page;
  };
  /** What someone other than the page does. */
  shared.api = async (method, path, body) => {
    const headers = { ...bearer(shared.key), 'content-type': 'application/json' };
    const response = await fetch(shared.gateway.origin + path, { method, headers, body: JSON.stringify(body) });
    const reply = await response.json();
    if (!response.ok) throw new Error(`${method} ${path}: ${reply.error.message}`);
    return reply;
  };
  shared.call = (name, values) => shared.api('POST', `/api/tools/${name}/call`, { arguments: values });
  shared.crash = () => shared.call('marked__exit', { code: 3, words: `${html('stderr')}\n` }).catch(() => {});
  return shared;
}

async function startGateway(shared) {
  const { here } = shared;
  const [local, cloud, vault, remote] = await Promise.all([
    startModel(here, 'local'),
    startModel(here, 'cloud'),
    protectedServer(here),
    here.kit('legacy', 'http'),
  ]);
  const about = { title: html('Zebra'), description: html('offer') };
  here.write(
    'catalog.yaml',
    JSON.stringify([{ name: 'zebra', about, source: { project: 'javascript:alert(1)' }, remote: { url: remote.url } }]),
  );
  const servers = {
    demo: official('everything'),
    [MARKED]: markedServer(),
    vault: { url: vault.url },
    many: raw({ toolCount: 10_000, lists: { tools: [] } }, { disabled: true }),
  };
  const verify = { tool: 'demo__echo', arguments: { message: 'v{{version}}' }, expect: { contains: 'v2' } };
  const { gateway, outside } = await goPublic(here, servers, {
    registry: { official: false, catalogs: [{ file: 'catalog.yaml' }] },
    tunnel: { expose: ['mcp', 'oauth', 'console'] },
    groups: { echoes: { include: ['demo__echo'] } },
    checklists: {
      release: {
        details: ['version'],
        sections: {
          Quality: ['Changelog', { name: 'Tests', verify }],
          Rollout: [{ name: 'Deploy', after: ['Tests'] }],
        },
      },
    },
    llm: {
      backends: {
        small: local.entry('local'),
        large: cloud.entry('cloud', { price: { input: 1000, output: 10_000 } }),
      },
      budgets: { total: { day: 500 } },
    },
  });
  Object.assign(shared, { gateway, outside, local, vault, remote });
}

async function startBrowser(shared) {
  // No name resolves, so the browser reaches nothing but our own servers.
  const args = ['--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1', '--no-proxy-server', '--disable-gpu'];
  shared.browser = await chromium.launch({ executablePath, args });
}

/** A page with storage of its own. What it does wrong goes to `faults`. */
export async function newPage({ browser, faults, gateway, vault }, own = gateway.origin) {
  const page = await browser.newPage({ viewport: DESKTOP, locale: 'en-US', reducedMotion: 'reduce' });
  page.setDefaultTimeout(20_000);
  await page.exposeFunction('onViolation', (what) => faults.push(`Against the policy: ${what}`));
  await page.addInitScript(() =>
    addEventListener('securitypolicyviolation', (event) =>
      window.onViolation(`${event.violatedDirective} ${event.sample}`),
    ),
  );
  page.on('pageerror', (error) => faults.push(error.stack));
  page.on('dialog', (dialog) => (faults.push('A script ran.'), dialog.dismiss()));
  page.on('request', (request) => {
    const { origin, protocol } = new URL(request.url());
    const isSignIn = origin === vault.origin && request.isNavigationRequest();
    if (origin !== own && protocol !== 'data:' && !isSignIn) faults.push(`It asked for ${request.url()}`);
  });
  return page;
}

export const click = (within, name) => within.getByRole('button', { name, exact: true }).click();
export const sees = (within, text) => within.getByText(text).filter({ visible: true }).first().waitFor();
export const rowOf = (within, text) => within.getByRole('row').filter({ hasText: text });
export const panel = (page, name) => page.getByRole('region', { name, exact: true });

/** Runs axe-core on the page as it stands, in light and in dark. */
export async function expectAccessible(page) {
  if (!(await page.evaluate(() => 'axe' in window))) await page.evaluate(AXE);
  for (const colorScheme of ['dark', 'light']) {
    await page.emulateMedia({ colorScheme });
    await page.locator(`html[data-mantine-color-scheme=${colorScheme}]`).waitFor({ state: 'attached' });
    const found = await page.evaluate(async (isSecond) => {
      await Promise.allSettled(
        document.getAnimations().flatMap((each) => (each instanceof CSSTransition ? each.finished : [])),
      );
      // A theme changes nothing but colours, so the other rules run once.
      const rules = isSecond && { runOnly: ['color-contrast', 'link-in-text-block'] };
      const { violations } = await window.axe.run({ ...rules, resultTypes: ['violations'], preload: false });
      return violations.flatMap(({ id, nodes }) => nodes.map((node) => `${id}: ${node.html} ${node.failureSummary}`));
    }, colorScheme === 'light');
    expect(found, colorScheme).toEqual([]);
  }
}
