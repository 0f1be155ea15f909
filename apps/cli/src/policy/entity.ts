/** `Type::id` or `Type::"id"`; undefined for anything else. */
export function parseEntity(text: string): { type: string; id: string } | undefined {
  const [, type, id] = /^(\w+(?:::\w+)*)::"(.*)"$/s.exec(text) ?? /^(\w+)::(.+)$/s.exec(text) ?? [];
  return type === undefined || id === undefined ? undefined : { type, id };
}
