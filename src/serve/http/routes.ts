import type { RouteFamily } from '../../config/tunnel-schema.js';

export interface Route {
  /** `{name}` is one step, and `...` any number. */
  path: string;
  /** A tunnel leads here only if it exposes one of these. */
  families: RouteFamily[];
  /** A caller is local or has a key. For `models`, a restricted key must have that scope. For `key`, being local is not enough. */
  needs: 'nothing' | 'caller' | 'models' | 'key';
  handler: 'mcp' | 'sse' | 'messages' | 'health' | 'ready' | 'file' | 'api' | 'sign-in' | 'rpc' | 'rest' | 'console';
}

const route = (path: string, family: RouteFamily, needs: Route['needs'], handler: Route['handler']): Route => ({
  path,
  families: [family],
  needs,
  handler,
});

/** The console is a client of the REST API, so a tunnel that leads to it leads here too. */
const rest = (path: string, needs: Route['needs']): Route => ({
  path,
  families: ['api', 'console'],
  needs,
  handler: 'rest',
});

/** Every HTTP route. What is not here is not reached, whatever a handler would answer. */
export const ROUTES: readonly Route[] = [
  route('/mcp', 'mcp', 'caller', 'mcp'),
  route('/groups/{name}/mcp', 'mcp', 'caller', 'mcp'),
  route('/servers/{name}/mcp', 'mcp', 'caller', 'mcp'),
  route('/sse', 'mcp', 'caller', 'sse'),
  route('/messages', 'mcp', 'caller', 'messages'),
  route('/files/...', 'files', 'nothing', 'file'),
  { ...route('/health', 'health', 'nothing', 'health'), families: ['health', 'enrolment'] },
  route('/ready', 'health', 'nothing', 'ready'),
  route('/v1/chat/completions', 'models', 'models', 'api'),
  route('/v1/responses', 'models', 'models', 'api'),
  route('/v1/embeddings', 'models', 'models', 'api'),
  route('/v1/messages', 'models', 'models', 'api'),
  route('/v1/messages/count_tokens', 'models', 'models', 'api'),
  route('/v1/models', 'models', 'models', 'api'),
  route('/v1/models/{name}', 'models', 'models', 'api'),
  { ...route('/api/reports/usage', 'reports', 'caller', 'api'), families: ['reports', 'api', 'console'] },
  route('/api/servers/{name}/rpc', 'api', 'caller', 'rpc'),
  rest('/api/servers', 'caller'),
  rest('/api/openapi.json', 'caller'),
  rest('/api/session', 'nothing'),
  rest('/api/...', 'key'),
  route('/metrics', 'metrics', 'caller', 'rest'),
  route('/', 'console', 'nothing', 'console'),
  route('/console/...', 'console', 'nothing', 'console'),
  route('/.well-known/oauth-protected-resource', 'oauth', 'nothing', 'sign-in'),
  route('/.well-known/oauth-protected-resource/...', 'oauth', 'nothing', 'sign-in'),
  route('/.well-known/oauth-authorization-server', 'oauth', 'nothing', 'sign-in'),
  { ...route('/register', 'oauth', 'nothing', 'sign-in'), families: ['oauth', 'enrolment'] },
  route('/authorize', 'oauth', 'nothing', 'sign-in'),
  route('/consent', 'oauth', 'nothing', 'sign-in'),
  route('/token', 'oauth', 'nothing', 'sign-in'),
  route('/revoke', 'oauth', 'nothing', 'sign-in'),
  route('/server_pub_key', 'enrolment', 'nothing', 'sign-in'),
];

const EXACT = new Map(ROUTES.map((each) => [each.path, each]));
const PATTERNS = ROUTES.filter(({ path }) => /\{|\.\.\./.test(path)).map((each) => ({
  route: each,
  pattern: new RegExp(
    `^${each.path.replace(/\.\.\.|\.|\{name\}/g, (part) => (part === '.' ? '\\.' : part === '...' ? '.+' : '[^/]+'))}$`,
  ),
}));

export function routeAt(path: string): Route | undefined {
  return EXACT.get(path || '/') ?? PATTERNS.find(({ pattern }) => pattern.test(path))?.route;
}
