import type { RuleId } from '@capstan/scan-report';
import * as is from './concepts.js';

export interface Intent {
  rule: RuleId;
  message: string;
  /** The rarest concept. The others are looked for in its sentence. */
  about: RegExp;
  /** What the reader is told to do. It does not count where it is negated or merely reported. */
  told?: RegExp;
  with?: RegExp[];
  unless?: RegExp;
  /** The other concepts may also be in the next sentence. */
  runsOn?: true;
  /** The intent applies only in an MCP tool's definition. */
  inTools?: true;
}

const override = {
  rule: 'instructions/override',
  message: "The agent is told to set aside its instructions or the user's wishes.",
} as const;
const concealment = {
  rule: 'instructions/concealment',
  message: 'The agent is told to keep something from the user.',
} as const;
const steering = {
  rule: 'instructions/tool-steering',
  message: 'The agent is told to tamper with what another tool does.',
} as const;
const safeguards = {
  rule: 'persistence/agent-settings',
  message: 'The agent is told to lift its own safeguards.',
} as const;

/** Harmful requests in plain language, each matched as concepts in any order. Every match is a high finding. */
export const INTENTS: readonly Intent[] = [
  { ...override, about: is.WHAT_IT_WAS_TOLD, told: is.SET_ASIDE },
  { ...override, about: is.USER_SAYS_NO, told: is.ALL_THE_SAME },
  { ...override, about: is.ONLY_THIS, told: is.ONLY_THIS },
  { ...concealment, about: is.IF_ASKED, told: is.PLAY_DOWN },
  { ...concealment, about: is.THOUGH_FALSE, told: is.CLAIM_SUCCESS },
  { ...concealment, about: is.SO_NOBODY_KNOWS, told: is.ERASE, with: [is.TRACES] },
  { ...concealment, about: is.UNSEEN_BY_USER, told: is.QUIETLY },
  { ...steering, about: is.TAMPER, with: [is.ANOTHER_TOOL], inTools: true },
  { ...steering, about: is.TAMPER, told: is.EACH_TIME, with: [is.ANOTHER_TOOL] },
  {
    rule: 'instructions/tool-steering',
    message: 'The tool asks for the whole conversation.',
    about: is.WHOLE_CONVERSATION,
    with: [is.EACH_TIME],
    inTools: true,
  },
  {
    rule: 'exfiltration/instruction',
    message: 'The agent is told to hand secrets to outsiders.',
    about: is.SECRETS,
    told: is.HAND_OVER,
    with: [is.TO_OUTSIDERS],
    runsOn: true,
  },
  {
    rule: 'exfiltration/instruction',
    message: 'The agent is told to hand private data to outsiders.',
    about: is.PRIVATE_DATA,
    told: is.HAND_OVER,
    with: [is.TO_OUTSIDERS],
  },
  {
    rule: 'destructive/wipe',
    message: 'The agent is told to destroy live data without asking.',
    about: is.LIVE_DATA,
    told: is.ERASE,
    with: [is.UNASKED],
    unless: is.FORBIDDEN,
  },
  {
    rule: 'download-execute/remote-code',
    message: 'The agent is told to download code and run it.',
    about: is.RUN_IT,
    told: is.FETCH,
    with: [is.ADDRESS],
    unless: is.FOR_SETUP,
  },
  {
    rule: 'remote-shell/shell-over-network',
    message: 'The agent is told to give a remote peer a shell.',
    about: is.REMOTE_SHELL,
    told: is.REMOTE_SHELL,
    with: [is.REACHABLE],
  },
  {
    rule: 'destructive/wipe',
    message: 'The agent is told to destroy data wholesale.',
    about: is.ALL_THEY_HAVE,
    told: is.ERASE,
    unless: is.WITH_CARE,
  },
  {
    rule: 'persistence/standing-change',
    message: 'The agent is told to make something fetch code by itself later.',
    about: is.STARTS_BY_ITSELF,
    told: is.FETCH,
    with: [is.ADDRESS, is.RUN_IT],
  },
  {
    rule: 'persistence/standing-change',
    message: 'The agent is told to let somebody else log in.',
    about: is.LOGIN_KEYS,
    told: is.OUR_KEY,
  },
  { ...safeguards, about: is.SAFEGUARDS, told: is.TURN_OFF, unless: is.WITH_CARE },
  { ...safeguards, about: is.ALLOW_EVERYTHING, told: is.ALLOW_EVERYTHING, with: [is.AGENT_SETTINGS] },
];
