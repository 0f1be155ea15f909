/** `Type::id`, with or without the quotes that Cedar puts around the id. */
export function parseEntity(text: string): { type: string; id: string } | undefined {
  const [, type, id] = /^(\w+(?:::\w+)*)::"(.*)"$/s.exec(text) ?? /^(\w+)::(.+)$/s.exec(text) ?? [];
  return type === undefined || id === undefined ? undefined : { type, id };
}
