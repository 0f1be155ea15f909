/** The target of a `Link` header's `next` relation (RFC 8288). */
export function nextLinkIn(header: string): string | undefined {
  for (const [, target, parameters = ''] of header.matchAll(/<([^<>]*)>((?:"[^"]*"|[^",<])*)/g)) {
    const [, , quoted, bare] =
      [...parameters.matchAll(/;\s*([\w*-]+)\s*=\s*(?:"([^"]*)"|([^\s;]*))/g)].find(
        ([, name]) => name?.toLowerCase() === 'rel',
      ) ?? [];
    if ((quoted ?? bare)?.toLowerCase().split(' ').includes('next')) return target;
  }
  return undefined;
}
