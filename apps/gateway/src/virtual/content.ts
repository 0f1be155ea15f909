import { membersOf } from '@capstan/server-json';
import { ProtocolError, ResourceNotFoundError, UriTemplate, type Result } from '@modelcontextprotocol/server';
import type { Offer } from '../backends/backend.js';
import type { Caller, Exchange, Members, Message } from '../exchange.js';
import type { Calls, Target } from './calls.js';
import type { Enforcer } from './enforcer.js';
import type { Menu, PromptItem } from './menu.js';
import { isDenial, unknown } from './refusals.js';

const NO_COMPLETIONS = { completion: { values: [] } };

function fits(template: string, uri: string): boolean {
  try {
    return template === uri || new UriTemplate(template).match(uri) !== null;
  } catch {
    return false;
  }
}

/**
 * The backends to try for a resource: those that list it; else those with a matching template; else any with resources,
 * since a tool may link to one that is not listed.
 */
function holdersOf({ offers }: Menu, uri: string): Offer[] {
  const tests: ((offer: Offer) => boolean)[] = [
    ({ resources }) => resources.some((each) => each.uri === uri),
    ({ templates }) => templates.some(({ uriTemplate }) => fits(uriTemplate, uri)),
    ({ hasResources, isUp }) => hasResources && isUp,
  ];
  return tests.map((test) => offers.filter(test)).find(({ length }) => length > 0) ?? [];
}

const forward = ({ backend }: Offer, message: Message, exchange: Exchange): Promise<Result> =>
  backend.withProvider(exchange.caller, async (provider) => (await provider.request?.(message, exchange)) ?? {});

/** Serves a gateway's prompts, resources and argument completion, subject to policy. */
export class Content {
  constructor(
    private readonly calls: Calls,
    private readonly enforcer: Enforcer,
  ) {}

  async listPrompts({ prompts }: Menu, caller: Caller): Promise<object[]> {
    const live = [...prompts.values()].filter(({ offer }) => offer.isUp);
    return (await this.enforcer.sift(caller, 'get_prompt', live, (item) => this.ofPrompt(item).resource)).map(
      ({ shown }) => shown,
    );
  }

  async listResources({ offers }: Menu, caller: Caller, list: 'resources' | 'templates'): Promise<object[]> {
    const all = offers
      .filter(({ isUp }) => isUp)
      .flatMap((offer) =>
        offer[list].map((each) => ({ offer, each, uri: 'uri' in each ? each.uri : each.uriTemplate })),
      );
    const allowed = await this.enforcer.sift(
      caller,
      'read_resource',
      all,
      ({ offer, uri }) => this.ofResource(offer, uri).resource,
    );
    const seen = new Set<string>();
    return allowed.filter(({ uri }) => !seen.has(uri) && seen.add(uri)).map(({ each }) => each);
  }

  async getPrompt(menu: Menu, { name, arguments: given }: Members, exchange: Exchange): Promise<Result> {
    const params = await this.calls.mutate(
      this.ofPrompt(this.promptIn(menu, name)),
      'prompts/get',
      { name, arguments: given ?? {} },
      exchange,
    );
    const [item, args] = [this.promptIn(menu, params.name), membersOf(params.arguments)];
    return this.calls.run(this.ofPrompt(item), args, exchange, () =>
      forward(item.offer, { method: 'prompts/get', params: { name: item.own.name, arguments: args } }, exchange),
    );
  }

  readResource(menu: Menu, uri: string, exchange: Exchange): Promise<Result> {
    return this.withResource(menu, 'resources/read', uri, exchange, (offer, final) =>
      forward(offer, { method: 'resources/read', params: { uri: final } }, exchange),
    );
  }

  /** Resolves once the backend has the subscription, which lasts until `until` aborts. */
  async subscribe(
    menu: Menu,
    uri: string,
    exchange: Exchange,
    onUpdate: () => void,
    until: AbortSignal,
  ): Promise<void> {
    const watch = ({ backend }: Offer, final: string): Promise<Result> =>
      new Promise((resolve, reject) => {
        // The callback stays pending for the whole subscription, so that the connection is not closed as idle.
        backend
          .withProvider(exchange.caller, async (provider) => {
            const stop = await provider.watch?.(final, onUpdate);
            resolve({});
            if (!until.aborted) await new Promise((ended) => until.addEventListener('abort', ended, { once: true }));
            stop?.();
          })
          .catch(reject);
      });
    await this.withResource(menu, 'resources/subscribe', uri, exchange, watch);
  }

  /**
   * Completes an argument. Clients ask on every key press, so it is limited to what the caller may use but is not
   * recorded.
   */
  async complete(menu: Menu, { ref: given, argument, context }: Members, exchange: Exchange): Promise<Result> {
    const ref = membersOf(given);
    const prompt = ref.type === 'ref/prompt' ? this.promptIn(menu, ref.name) : undefined;
    const targets = prompt
      ? [this.ofPrompt(prompt)]
      : holdersOf(menu, String(ref.uri)).map((offer) => this.ofResource(offer, String(ref.uri)));
    const [target] = await this.enforcer.sift(
      exchange.caller,
      prompt ? 'get_prompt' : 'read_resource',
      targets,
      ({ resource }) => resource,
    );
    if (!target) return NO_COMPLETIONS;
    const params = { ref: prompt ? { ...ref, name: prompt.own.name } : ref, argument, context };
    return forward(target.offer, { method: 'completion/complete', params }, exchange).catch(() => NO_COMPLETIONS);
  }

  private async withResource(
    menu: Menu,
    method: string,
    given: string,
    exchange: Exchange,
    work: (offer: Offer, uri: string) => Promise<Result>,
  ): Promise<Result> {
    const [first] = holdersOf(menu, given);
    const uri = first
      ? String((await this.calls.mutate(this.ofResource(first, given), method, { uri: given }, exchange)).uri)
      : given;
    let failure: unknown;
    for (const offer of holdersOf(menu, uri)) {
      try {
        return await this.calls.run(this.ofResource(offer, uri), {}, exchange, () => work(offer, uri));
      } catch (error) {
        if (!(error instanceof ProtocolError)) throw error;
        if (!isDenial(failure)) failure = error;
      }
    }
    throw (failure as Error | undefined) ?? new ResourceNotFoundError(uri);
  }

  private promptIn({ prompts }: Menu, name: unknown): PromptItem {
    const item = prompts.get(String(name));
    if (!item) throw unknown('prompt', name);
    return item;
  }

  private ofPrompt({ offer, own, server }: PromptItem): Target {
    return { offer, action: 'get_prompt', resource: this.calls.resourceOf('Prompt', own.name, offer, server) };
  }

  private ofResource(offer: Offer, uri: string): Target {
    return {
      offer,
      action: 'read_resource',
      resource: this.calls.resourceOf('Resource', uri, offer, offer.server ?? ''),
    };
  }
}
