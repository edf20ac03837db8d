import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { execa } from 'execa';
import { describe, expect, test } from 'vitest';
import { SpendLedger } from '../../src/llm/spend/spend-ledger.ts';
import { openStore } from '../../src/store/open-store.ts';
import { Tally } from '../../src/telemetry/tally.ts';
import { startModel } from '../support/model-server.js';
import { raw, ROOT } from '../support/paths.js';
import { findProgram, requires } from '../support/requirements.js';
import { post, postModern, said, toolCall } from '../support/wire-clients.js';
import { eventually, world } from '../support/world.js';

const PRICE = { input: 0, output: 100_000 };
const MONITORING = `${ROOT}/examples/monitoring`;

/** Keeps what is posted to it. */
async function collector(here, statusOf = () => 200) {
  const posts = [];
  const server = createServer(async (request, response) => {
    const body = Buffer.concat(await request.toArray());
    const status = statusOf();
    if (status === 200) posts.push({ path: request.url, type: request.headers['content-type'], body });
    response.writeHead(status).end();
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  here.defer(() => (server.closeAllConnections(), server.close()));
  return {
    url: `http://127.0.0.1:${server.address().port}`,
    posts,
    json: (path) => posts.filter((each) => each.path === path).map(({ body }) => JSON.parse(body)),
  };
}

describe('promtool', () => {
  requires(findProgram('promtool'), 'promtool, of Prometheus, is not installed');

  test('accepts the metrics and the rules, and the rules and the dashboard use metrics that exist', async () => {
    const here = world();
    const model = await startModel(here, 'cloud');
    const odd = 'a "b"\\\n';
    const llm = { backends: { cloud: model.entry('cloud', { price: PRICE, maxTokens: 7, budget: { day: 7 } }) } };
    const { url, origin } = await here
      .configure({ [odd]: raw({}, { prefix: 'a' }), gone: { command: 'no-such-program' } }, { llm })
      .serve();
    for (const name of ['a__echo', 'a__echo', 'a__made_up']) await post(url, toolCall(1, name));
    await post(url, toolCall(1, 'ask_llm', { prompt: 'hi' }));

    const text = await (await fetch(`${origin}/metrics`)).text();
    await execa('promtool', ['check', 'metrics'], { input: text });
    await execa('promtool', ['check', 'rules', `${MONITORING}/rules.yaml`]);
    for (const line of [
      `trunkline_tool_calls_total{server=${JSON.stringify(odd)},tool="a__echo",outcome="ok"} 2`,
      'trunkline_server_up{server="gone"} 0',
      'trunkline_model_cost_usd_total{backend="cloud"} 0.7',
    ])
      expect(text).toContain(line);
    expect(text).not.toContain('made_up');

    const queries = JSON.parse(readFileSync(`${MONITORING}/dashboard.json`, 'utf8')).panels.flatMap(({ targets }) =>
      targets.map(({ expr }) => expr.replaceAll('$__rate_interval', '5m').replaceAll('$__range', '1d')),
    );
    await execa('promtool', [
      'check',
      'rules',
      here.write(
        'queries.json',
        JSON.stringify({
          groups: [{ name: 'g', rules: queries.map((expr, index) => ({ record: `q${index}`, expr })) }],
        }),
      ),
    ]);
    for (const name of (queries.join() + readFileSync(`${MONITORING}/rules.yaml`, 'utf8')).match(/trunkline_\w+/g))
      expect(text).toContain(`\n${name}{`);
  });
});

test('however many tools and servers there are, the labels are bounded and no call goes uncounted', () => {
  const tally = new Tally();
  for (let index = 0; index < 5000; index++)
    tally.addCall({ server: 's', method: 'tools/call', tool: `t${index}`, outcome: 'ok', latency_us: index });
  const { tools } = tally.servers.get('s');
  expect([tools.size, [...tools.values()].reduce((sum, { ok }) => sum + ok, 0)]).toEqual([1001, 5000]);
  for (let index = 0; index < 5000; index++)
    tally.addCall({ server: `s${index}`, method: 'tools/call', tool: 't', outcome: 'ok', latency_us: index });
  expect([tally.servers.size, tally.servers.get('(other)').tools.get('(other)').ok]).toEqual([1001, 4001]);
});

test('a collector receives one trace that spans client, gateway and server', async () => {
  const here = world();
  const { url: endpoint, json } = await collector(here);
  const { BasicTracerProvider, SimpleSpanProcessor } = await import('@opentelemetry/sdk-trace-base');
  const { OTLPTraceExporter } = await import('@opentelemetry/exporter-trace-otlp-http');
  const client = new BasicTracerProvider({
    spanProcessors: [new SimpleSpanProcessor(new OTLPTraceExporter({ url: `${endpoint}/v1/traces` }))],
  });
  const server = { command: process.execPath, args: [`${ROOT}/test/fixtures/traced-server.js`, endpoint] };
  const gateway = await here.configure({ a: server }).serve({
    env: {
      OTEL_EXPORTER_OTLP_ENDPOINT: endpoint,
      OTEL_EXPORTER_OTLP_PROTOCOL: 'http/json',
      OTEL_SERVICE_NAME: 'edge',
    },
  });

  const span = client.getTracer('client').startSpan('client');
  const { traceId, spanId } = span.spanContext();
  await postModern(
    gateway.url,
    toolCall(
      1,
      'a__work',
      { text: 'private words' },
      { _meta: { traceparent: `00-${traceId}-${spanId}-01`, tracestate: 'a=b' } },
    ),
  );
  span.end();
  await Promise.all([client.shutdown(), gateway.stop()]);

  const spans = json('/v1/traces').flatMap(({ resourceSpans }) => resourceSpans[0].scopeSpans[0].spans);
  const childOf = (parent) => spans.find(({ parentSpanId }) => parentSpanId === parent);
  expect(spans.map((each) => each.traceId)).toEqual([traceId, traceId, traceId]);
  expect([childOf(spanId), childOf(childOf(spanId).spanId)]).toMatchObject([
    { name: 'tools/call a__work' },
    { name: 'server', traceState: 'a=b' },
  ]);
  expect(JSON.stringify(json('/v1/traces'))).not.toContain('private words');
  expect(JSON.stringify(json('/v1/metrics'))).toMatch(
    /"edge".*trunkline_tool_calls_total.*a__work.*trunkline_tool_call_duration_seconds/,
  );
});

test('OTLP is protobuf unless told otherwise, and with no endpoint a traceparent crosses unchanged', async () => {
  const here = world({ a: raw() });
  const { url, posts } = await collector(here);
  await here.run(['call', 'a__echo'], { env: { OTEL_EXPORTER_OTLP_ENDPOINT: url } });
  expect(posts.map(({ path, type }) => `${path} ${type}`).sort()).toEqual([
    '/v1/metrics application/x-protobuf',
    '/v1/traces application/x-protobuf',
  ]);
  const traceparent = `00-${'1'.repeat(32)}-${'2'.repeat(16)}-01`;
  expect(
    said((await post((await here.serve()).url, toolCall(1, 'a__echo', {}, { _meta: { traceparent } }))).message).line,
  ).toContain(traceparent);
});

test('each alert is posted once by two gateways, is tried again if the webhook fails, and is resolved', async () => {
  const here = world();
  let attempts = 0;
  const hook = await collector(here, () => (attempts++ === 0 ? 500 : 200));
  const [cloud, broken] = await Promise.all([
    startModel(here, 'cloud'),
    startModel(here, 'broken', () => ({ status: 500 })),
  ]);
  const { db } = await openStore(here.home);
  await new SpendLedger(db).settle(
    [{ scope: 'total', period: new Date(Date.now() - 86_400_000).toISOString().slice(0, 10) }],
    0,
    1.4,
  );
  await db.destroy();
  const settings = {
    alerts: { webhook: `${hook.url}/secret-path`, interval: '50ms', downFor: '200ms', errorCount: 3 },
    llm: {
      backends: {
        cloud: cloud.entry('cloud', { price: PRICE, maxTokens: 7, budget: { day: 0.8 } }),
        broken: broken.entry('local'),
      },
    },
  };
  here.configure({ a: raw(), '<!channel>': { command: 'no-such-program' } }, settings);
  const gateways = await Promise.all([here.serve(), here.serve()]);
  const [{ url, origin }] = gateways;
  const ask = (model) => post(`${origin}/v1/chat/completions`, { model, messages: [{ role: 'user', content: 'hi' }] });
  await ask('cloud');
  for (let count = 0; count < 5; count++)
    await Promise.all([ask('broken'), post(url, toolCall(1, 'a__fail', { error: { code: 1, message: 'no' } }))]);

  const posted = () =>
    hook
      .json('/secret-path')
      .map(({ alert, status }) => `${alert} ${status}`)
      .sort();
  // The backend's pause ends by the clock, which a slow run can reach before the last step.
  const postedSoFar = () => posted().filter((each) => each !== 'backend_down resolved');
  const firing = ['backend_down', 'budget_nearly_spent', 'error_spike', 'server_down', 'spend_spike'].map(
    (alert) => `${alert} firing`,
  );
  await eventually(() => expect(postedSoFar()).toEqual(firing));
  here.configure({ a: raw(), '<!channel>': raw() }, settings);
  await eventually(() => expect(postedSoFar()).toEqual([...firing, 'server_down resolved'].sort()));
  expect(hook.json('/secret-path').findLast(({ alert }) => alert === 'server_down').text).toContain('&lt;!channel&gt;');
  expect(gateways.map(({ output }) => output()).join()).not.toContain('secret-path');

  // A fault that is seen just after its end, as by a gateway that reloads later, is not announced again.
  here.configure({ a: raw(), '<!channel>': { command: 'still-no-such-program' } }, settings);
  await gateways[0].printed(/still-no-such-program/);
  await post(url, toolCall(1, 'a__sleep', { ms: 500 }));
  expect(postedSoFar()).toEqual([...firing, 'server_down resolved'].sort());
  here.configure({ a: raw(), '<!channel>': raw() }, settings);

  // What was firing when its sender stopped is resolved by the next process, once the claim has run out.
  await Promise.all(gateways.map(({ stop }) => stop()));
  const after = await openStore(here.home);
  await after.db
    .updateTable('documents')
    .set({ updated_at: Date.now() - 61_000 })
    .execute();
  await after.db.destroy();
  await here.serve();
  const resolved = ['backend_down', 'error_spike', 'server_down'].map((alert) => `${alert} resolved`);
  await eventually(() => expect(posted()).toEqual([...firing, ...resolved].sort()));
});

test('a budget for every caller is one label, and a collector whose address is no URL stops nothing', async () => {
  const here = world();
  const model = await startModel(here, 'cloud');
  const llm = {
    backends: { cloud: model.entry('cloud', { price: PRICE, maxTokens: 7 }) },
    budgets: { callers: { '*': { day: 7 } } },
  };
  const gateway = await here.configure({}, { llm }).serve({ env: { OTEL_EXPORTER_OTLP_ENDPOINT: 'no url' } });
  await post(gateway.url, toolCall(1, 'ask_llm', { prompt: 'hi' }));
  const text = await (await fetch(`${gateway.origin}/metrics`)).text();
  expect(text.match(/(?<=budget=")[^"]+/g)).toEqual(['llm.budgets.callers.*.day']);
  expect(gateway.output()).toContain('OTEL_EXPORTER_OTLP');
});
