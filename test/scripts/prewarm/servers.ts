import { serve } from '../../support/server';

/** A server that keeps a log. `answer` returns `{ status, headers, body }`, or nothing when it answers by itself. */
export async function logged(answer, tls = undefined) {
  const log = [];
  const url = await serve((request, response) => {
    const { method, url: path, headers } = request;
    const earlier = log.filter((each) => each.path === path && each.encoding === headers['accept-encoding']).length;
    const entry = { method, path, headers, encoding: headers['accept-encoding'], earlier, at: performance.now() };
    log.push(entry);
    const reply = answer(entry, response);
    if (reply) response.writeHead(reply.status ?? 200, reply.headers).end(reply.body);
  }, tls);
  return { url, log, paths: () => [...new Set(log.map(({ path }) => path))].sort() };
}

/** Cloud CDN in outline: a copy for each encoding, stored on the `fillOn`th request. `files` are answered as given. */
export function edge(files = {}, { fillOn = 1 } = {}) {
  return logged(({ path, earlier }) => {
    const file = files[path];
    const {
      status,
      headers,
      body = 'body',
    } = typeof file === 'string' || Buffer.isBuffer(file) ? { body: file } : (file ?? {});
    return {
      status,
      body,
      headers: { 'content-type': 'text/html', 'x-cache': earlier < fillOn ? 'miss' : 'hit', ...headers },
    };
  });
}

export const redirect = (location) => ({ status: 301, headers: { location } });
export const urlset = (...urls) => `<urlset>${urls.map((url) => `<url><loc>${url}</loc></url>`).join('')}</urlset>`;
export const sitemapIndex = (...urls) =>
  `<sitemapindex>${urls.map((url) => `<sitemap><loc>${url}</loc></sitemap>`).join('')}</sitemapindex>`;
