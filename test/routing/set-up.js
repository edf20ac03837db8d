import { raw } from '../support/paths.js';

export const tool = (name, description, properties = {}, more) => ({
  name,
  description,
  inputSchema: { type: 'object', properties },
  ...more,
});
export const READ_ONLY = { annotations: { readOnlyHint: true } };

/** A server with these tools, which each say what they were sent. */
export const offering = (label, tools, lists, extra) => raw({ label, lists: { tools, ...lists } }, extra);

/** The arguments that such a tool was sent. */
export const sent = (result) => JSON.parse(JSON.parse(result.content[0].text).line).params.arguments;

/** The text of a refusal, whether it is an error or a result. It fails if the call went through. */
export const refusal = (calling) =>
  calling.then(
    (result) =>
      result.isError ? result.content[0].text : Promise.reject(new Error(`Not refused: ${JSON.stringify(result)}`)),
    (error) => error.message,
  );

export const SDKS = ['1.x', '2.x modern'];
