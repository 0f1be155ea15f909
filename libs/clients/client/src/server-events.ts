/** Parses server-sent events. Events without data are yielded too, because their id advances the resume position. */
export async function* serverEventsIn(
  lines: AsyncIterable<string>,
): AsyncGenerator<{ id: string | undefined; data: string }> {
  let id: string | undefined;
  const data: string[] = [];
  for await (const line of lines) {
    const [, field, value = ''] = /^([^:]*?)(?:: ?(.*?))?\r?$/s.exec(line) ?? [];
    if (field === 'id') id = value;
    else if (field === 'data') data.push(value);
    else if (line === '' || line === '\r') yield { id, data: data.splice(0).join('\n') };
  }
}
