import * as z from 'zod/mini';
import { webUrl } from '../config/fields.js';

/** With no underscore, `application_environment_endpoint` can be read only one way. */
export const NAME = /^[a-z0-9][a-z0-9-]{0,39}$/;
export const MOST_ENDPOINTS = 500;
const MOST_HEADERS = 32;

const header = z.string().check(
  z.regex(/^[\w-]+$/, 'Expected the name of a header.'),
  // These would reach another site behind an allowed address, or break the request's framing.
  z.refine(
    (name) =>
      !/^(?:host|forwarded|x-forwarded-.*|proxy-.*|connection|upgrade|content-length|transfer-encoding)$/i.test(name),
    'This header cannot be set.',
  ),
);
const common = {
  name: z.string().check(z.regex(/^[A-Za-z0-9][\w-]{0,63}$/, 'Expected up to 64 letters, digits, _ and -.')),
  url: webUrl.check(z.maxLength(2000)),
  headers: z.optional(
    z
      .record(header, z.string().check(z.regex(/^[ -~]{0,8000}$/, 'Expected one line of plain text.')))
      .check(z.refine((all) => Object.keys(all).length <= MOST_HEADERS, `Expected up to ${MOST_HEADERS} headers.`)),
  ),
};

/** Strict, so that a `command` is refused and not merely ignored. */
export const endpointSchema = z.discriminatedUnion('type', [
  z.strictObject({ ...common, type: z.literal('mcp'), transport: z.optional(z.enum(['http', 'sse'])) }),
  z.strictObject({ ...common, type: z.literal('openapi'), document: z.looseObject({}) }),
  z.strictObject({
    ...common,
    type: z.literal('rest'),
    url: common.url.check(z.regex(/^[^?#]*$/, 'Expected a URL with no query. Arguments make that.')),
    method: z.enum(['GET', 'POST', 'PUT', 'PATCH', 'DELETE']),
    description: z.optional(z.string().check(z.maxLength(4000))),
    inputSchema: z.optional(z.looseObject({})),
  }),
]);
