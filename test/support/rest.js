/** Gives a function that takes a line such as `GET /api/servers`, and gives the status beside the reply's members. */
export const restAt = (origin, key, more) => async (line, body) => {
  const [method, path] = line.split(' ');
  const headers = { 'content-type': 'application/json', ...(key && { authorization: `Bearer ${key}` }), ...more };
  const response = await fetch(origin + path, { method, headers, body: body && JSON.stringify(body) });
  return { ...(await response.json()), status: response.status };
};
