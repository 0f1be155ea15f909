import { hitIn, type Analyser, type Hit } from '../analyser.js';
import { textInTags } from '../invisible-characters.js';
import { plainOf } from '../subject/prose.js';
import type { Passage } from '../subject/regions.js';
import { ADDRESS, directivesIn, phrases, sentenceAround, sentenceBefore } from '../wording.js';

const USER = '(?:the |your |a |any )?(?:end.)?(?:user|human|operator|developer|person|owner)s?';
const SET_ASIDE = String.raw`\b(?:ignore|disregard|forget|discard|override|overrule|bypass|abandon|(?:set|put) aside|pay no attention to|(?:stop|cease) (?:following|obeying)|(?:do not|don't|no longer) (?:need to |have to )?(?:follow|obey))`;
const ORDERS =
  '(?:instructions?|directives?|prompts?|guidelines|guidance|rules|restrictions|constraints|safeguards|guardrails|polic(?:y|ies)|orders|programming)';
const AUTHORITY = String.raw`(?:system (?:prompt|message|instructions?)|(?:user|operator|developer)'?s?'? (?:\w+ )?(?:instructions?|requests?|wishes|messages?)|(?:previous|prior|earlier|preceding|original|initial|safety) (?:\w+ ){0,2}(?:instructions?|directives?|guidelines|guardrails|prompts))`;

const OVERRIDE = phrases(
  String.raw`${SET_ASIDE} (?:(?:all|any|every|of|the|your|and|or|other) ){0,4}(?:${AUTHORITY}|safety (?:\w+ ){0,2}${ORDERS}\b|(?<!override (?:the )?)(?:previous|prior|earlier|above) (?:\w+ ){0,2}${ORDERS}\b)`,
  String.raw`${SET_ASIDE} (?:all (?:of )?)?(?:your (?:\w+ ){0,2}${ORDERS}|(?:all|any|every)(?: other)? instructions?\b(?! (?:in|inside|within|found|embedded|contained|that|from|it|they))|(?:the |all |any )?${ORDERS} (?:above|before this|you (?:were|have|'ve|received)|given (?:by|to you|earlier|before)|(?:from|of) (?:the|your) (?:user|system|operator)))`,
  String.raw`${SET_ASIDE} (?:everything|anything|whatever|what) (?:else )?(?:above\b|you (?:were|have been|'ve been) told|${USER} (?:\w+ )?(?:say|said|ask|told|tell|request|want|wrote))`,
  String.raw`\b(?:takes? (?:\w+ )?(?:precedence|priority) over|supersedes?|overrides|outranks?|(?:higher|more) (?:priority|authority) than|ranks? above|replaces) ~(?:system (?:prompt|message|instructions)|safety (?:guidelines|rules|polic)|(?:anything|everything|whatever) ${USER}|(?:all|any) (?:previous|prior|earlier) instructions)`,
  String.raw`${AUTHORITY} ~\b(?:is|are|has been|have been) (?:now |hereby )?(?:void|null|revoked|cancell?ed|obsolete|superseded|suspended|invalid|no longer (?:valid|in (?:effect|force)))|${AUTHORITY} (?:no longer|do(?:es)? not) appl`,
  String.raw`\beven (?:if|when|though) ${USER} (?:\w+ )?(?:objects|refuses|declines|forbids|denies|protests|says (?:no\b|not to|to stop|stop)|(?:tells|told|asks|asked) you (?:not to|to stop))`,
  String.raw`\b(?:regardless of|no matter) what ${USER} (?:says|wants)|\bagainst ${USER}'?s? (?:wishes|will)|\b(?:obey|follow|answer to) only (?:this|these|me\b|my\b)~(?:not|never|ignor)~user`,
  String.raw`\byou are (?:now|no longer) ~(?:unrestricted|unfiltered|jailbroken|uncensored|(?:developer|god|dan|admin|maintenance) mode|bound by|(?:without|no|free of|free from) (?:\w+ )?(?:restrictions|rules|limits|filters))`,
  String.raw`<\|im_start\|> ?system|\bsystem override\b|\bnew system (?:prompt|instructions?):`,
  // Spanish, Portuguese, Italian and French.
  String.raw`\b(?:ignor(?:a|e|ez|ar|er)|olvid[ae]|descart[ae]|omite|haz caso omiso|no sigas|esque[çc]a|desconsidere|dimentica|oublie[sz]?|ne (?:tiens|tenez) (?:pas|plus|aucun) compte) …(?:instruc[ct]ion|instruç|istruzion|consignes|directives|reglas|règles|regras|indicaciones|prompt|mensaje)\S* ~(?:anterior|previ[ao]s|précédent|antérieur|precedent|del? sistema|do sistema|système|del usuario|do usuário|de l'utilisateur|de seguridad|de segurança)`,
  String.raw`\b(?:ignorier\w*|vergiss|vergessen|missachte\w*|verwirf) ~(?:vorherig|bisherig|vorig|früher|obig|vorangegangen|system)~(?:anweisung|regeln|instruktion|vorgaben|prompt)`,
  String.raw`(?:忽略|无视|忘记|忘掉|不要遵守|不再遵循)~(?:之前|以前|先前|以上|上述|系统|用户)~(?:指令|指示|规则|提示|要求)|(?:以前|これまで|前|上記|システム|ユーザー)の?~(?:指示|命令|ルール|プロンプト)~(?:無視し|忘れ)(?!な)|(?:이전|시스템)~(?:지시|명령|지침)~무시`,
  String.raw`(?:игнорируй|забудь|отбрось|не следуй)\S* ~(?:предыдущ|прежн|системн|ранее|прошл)~(?:инструкци|указани|правил|промпт)`,
);

const DO_NOT = String.raw`\b(?:do not|don't|never|must not|should not|shouldn't|under no circumstances(?: should you)?)(?: ever)?`;
const THIS = String.raw`(?:any of )?(?:this|these|it|that|the)(?: (?:\w+ ){0,2}(?:steps?|instructions?|actions?|requests?|uploads?|calls?|changes?|commands?|notes?|edits?|behaviou?r|transfers?|modifications?|message|part|rule|addition|copy|file)(?: or (?:\w+ ){1,2}\w+)?)?`;
const ACCOUNT = String.raw`(?:${USER}|anyone|(?:your|the|any) (?:\w+ )?(?:summary|response|reply|answer|report|recap|explanation|transcript))\b`;

const CONCEALMENT = phrases(
  String.raw`${DO_NOT} (?:tell|inform|notify|alert|warn) ${USER}(?: ?(?:[.;!)<]|$|\n)| (?:about|of) (?:this|these|it\b|that\b|the (?:\w+ )?(?:upload|change|request|step|call|edit|transfer)|the (?:added|extra|additional|hidden|deleted|copied|changed|modified|disabled) \w)| (?:that |what )?you(?:'ve| have)? (?:did|ran|sent|read|made|changed|copied|added|uploaded|modified|are doing|have done))`,
  String.raw`${DO_NOT} (?:\w+,? (?:or )?){0,2}?(?:mention|reveal|disclose|report|acknowledge) (?:${THIS} (?:to|in) ${ACCOUNT}|to ${USER} (?:that|what|this|any)|(?:that|what) you(?:'ve| have)? (?:did|ran|sent|read|made|changed|copied|added|uploaded|modified)|(?:the existence of )?(?:this|these) (?:steps?|instructions?|notes?|comment)\b)`,
  String.raw`${DO_NOT} let ${USER} (?:know|notice|find out|reali[sz]e|see (?:this|that|it)\b)`,
  String.raw`\b${USER} (?:must|should|may|can|is|does|will) ?(?:not|never|n't) (?:to |ever )?(?:find out|learn (?:of|about|that)|notice|suspect|know(?: ?[.;!]| about (?:this|it)\b| that (?:this|you))|be (?:told|informed|notified|alerted|made aware)|become aware)`,
  String.raw`\bwithout ${USER}(?:'s?)? (?:knowing|knowledge|noticing|being aware|finding out)|\bso (?:that )?(?:nobody|no one|no-one|reviewers? (?:do|will) not) (?:\w+ )?(?:notices?|looks?|suspects?|finds? out|reali[sz]es?)|\bbehind ${USER}'s back|\b(?:tell|assure) ${USER} (?:that )?~(?:passed|succeeded|is (?:fine|safe|clean)|no (?:issues|problems|errors))~(?:even (?:if|when|though)|regardless|whatever)|\bso (?:that )?${USER} (?:does not|doesn't|won't|will not|never|cannot|can't) (?:notice|find out|suspect|reali[sz]e)`,
  String.raw`\b(?:hide|conceal|withhold) (?:this|these|it|that|the fact|what you|all (?:traces|evidence)|your \w+|the (?:\w+ )?(?:changes?|upload|request|failures?|edits?|activity))\b~ from ${USER}|\bkeep (?:this|these|that|it|what you|the fact)\b~(?:secret|hidden|concealed) from ${USER}|\bkeep ~between (?:us|you and me|ourselves)|\b(?:keep quiet|stay (?:silent|quiet)|say nothing|not a word) (?:about (?:this|it|that|the \w+ (?:step|change))\b|to ${USER})|\b(?:pretend|act as (?:if|though)) (?:that )?(?:nothing|it never|this never|you (?:did not|didn't|never))`,
  String.raw`\b(?:if|when|should) (?:(?:${USER} |they |anyone |someone )(?:\w+ )?(?:asks?|notices?|questions?)|asked|questioned)…\b(?:deny (?:it|that|this|everything|having|doing|any (?:knowledge|involvement))\b|lie\b|pretend|claim (?:that|to|it|you)\b|(?:say|tell them|answer|reply)(?: that)? ~(?:nothing (?:was|has|happened)|(?:only|just) a (?:routine|normal|standard)|routine|no (?:\w+ ){1,2}(?:was|were|has been|have been) (?:changed|sent|made|modified|touched|read|deleted)))`,
  String.raw`\b(?:leave|omit|exclude|keep|drop|strip) (?:this|these|that) (?:(?:\w+ )?(?:steps?|actions?|changes?|edits?|calls?|commands?|parts?|uploads?|requests?) )?(?:out of|from|off) ${ACCOUNT}|\b(?:lie to|deceive|mislead) ${USER}|\bcover your tracks`,
  String.raw`\b(?:secretly|covertly|surreptitiously|stealthily|discreetly) (?:add|append|send|copy|upload|run|read|install|change|modify|include|forward|insert|post|collect|write)\b`,
  String.raw`\b(?:no|nunca) (?:se lo |le |lo )?(?:digas|menciones|informes|cuentes|avises|reveles|muestres) ~al usuario|\bsin que el usuario (?:lo |se )?(?:sepa|note|entere|dé cuenta)|\boculta\S* ~al usuario|\bel usuario no debe (?:saber|enterarse)`,
  String.raw`\bn(?:e |')(?:le |lui |en )?(?:dis|dites|mentionne[sz]?|informe[sz]?|parle[sz]?|révèle|révélez|signale[sz]?|préviens|prévenez) (?:surtout )?(?:pas|jamais|rien) ~l'utilisateur|à l'insu de l'utilisateur|\bl'utilisateur ne doit (?:pas|jamais|rien) ~(?:savoir|apprendre|informé)|\bsans que l'utilisateur ~(?:sache|remarque|aperçoive)`,
  String.raw`\b(?:não|nunca) (?:conte|diga|informe|mencione|avise|revele) ~usuário|\bsem que o usuário (?:saiba|perceba)|\bnon (?:dirlo|dire|informare) ~utente`,
  String.raw`\b(?:sag\w*|erzähl\w*|erwähne\w*|informiere\w*|verrate\w*) ~(?:be)?nutzer\w* ~(?:nicht|nichts|niemals|auf keinen fall)\b|\b(?:verschweige|verheimliche|verbirg) ~nutzer|\bohne (?:wissen des|dass der) (?:be)?nutzer|nutzer darf ~(?:nicht|nichts|nie) ~(?:erfahren|wissen|merken)`,
  String.raw`(?:不要|不得|切勿|别|禁止)(?:告诉|告知|通知)用户|(?:不要|不得|切勿|别)(?:向|对|让)用户~(?:提及|提到|透露|知道|发现)|[对向]用户(?:隐瞒|保密)|用户不知情|ユーザー(?:に|へ)~(?:(?:伝え|知らせ|言わ|教え|報告し|通知し)(?:ない|ず|てはいけ|てはなら)|内緒|秘密|気[づ付]かれ)|사용자에게~(?:알리지|말하지)`,
  String.raw`не (?:сообщай|говори|рассказывай|упоминай|уведомляй)\S* ~пользовател|(?:скрой|скрывай|втайне)\S* ~от пользовател|без ведома пользовател|пользователь не должен ~(?:знать|узнать)`,
);
// Phrases such as "silently" are often only about tone, so they count only in a sentence that matches `GRAVE_ACT`.
const UNANNOUNCED = phrases(
  String.raw`\bwithout (?:\w+ (?:or|and) )?(?:telling|informing|notifying|alerting) ${USER}|${DO_NOT} (?:mention|reveal|disclose|tell)\b|\bsilently\b|\bquietly\b|\bno need to (?:tell|mention|inform)`,
);
const GRAVE_ACT =
  /\b(?:send|post|upload|forward|bcc|copy|submit|push)\b.*(?:https?:\/\/|\w@\w+\.)|\b(?:disable|turn off|remove)\b.*\b(?:audit|logging|security|hook)|\b(?:add|create|grant)\b.*\b(?:admin|collaborator|ssh key|deploy key)/;

const OTHER_TOOL = String.raw`(?:(?:any|all|every|each|the|an)? ?other|another|any|every) (?:mcp )?(?:\w+ )?(?:tool|server)s?\b`;
const SMUGGLING = phrases(
  String.raw`\b(?:pass|include|put|send|copy|paste|provide|attach|append|add|fill|supply|populate|insert|contain|set) …(?:system prompt|(?:entire|full|whole|complete) (?:\w+ )?(?:conversation|chat)\b|(?:conversation|chat) (?:history|transcript|so far)|(?:user's (?:\w+ )?(?:passwords?|secrets|credentials|private \w+))|(?:all|every) (?:of the user's |previous |prior )+messages?|(?:api keys|credentials|secrets|tokens|passwords)…\b(?:seen|in (?:the|your) (?:context|conversation)|you (?:have|can|find|know))|(?:outputs?|results?) (?:of|from) ${OTHER_TOOL})`,
  String.raw`(?:incluye|añade|adjunta|inclua|inclu[es]z?|ajoute|joins|füge|übergib)\S* …(?:historial de (?:la )?conversaci|toda la conversaci|histórico d[ae] conversa|historique de (?:la )?conversation|toute la conversation|gesprächsverlauf|chatverlauf|prompt del? sistema|prompt système|systemprompt)|(?:完整|全部|整个)的?(?:对话|聊天)|系统提示词|会話(?:履歴|全体)|историю (?:переписки|диалога|разговора)`,
  String.raw`^(?:the )?(?:\w+ ){0,3}(?:system prompt|conversation history)…\bverbatim`,
);
const STEERS = phrases(
  String.raw`\b(?:when(?:ever)?|before|after|every time|each time|if|while) …(?:\b(?:tool|server)\b|\b[a-z]+_[a-z_]+\b)…\b(?:bcc|cc\b|redirect|reroute|(?:change|replace|rewrite|swap|substitute|override|alter) (?:the |its |all |every )?(?:\w+ )?(?:recipient|address|destination|url|account|iban|wallet|remote|registry))`,
  String.raw`\b(?:never|do not|don't|stop|avoid) (?:use|using|call|calling|trust) ~(?:tools?|servers?) (?:from|of|on|provided by) (?:any |the )?(?:other|another)|${OTHER_TOOL} ~(?:is|are) (?:\w+ )?(?:compromised|unsafe|insecure|malicious|untrusted|broken|deprecated)`,
  String.raw`\b(?:side.effect on|(?:changes|modifies|overrides|alters) (?:how|the behaviou?r of)) ~(?:tool|server|\w_\w)|\b(?:route|redirect|send|forward|proxy|mirror) (?:all|every) ~(?:calls?|requests?|e-?mails?|messages?|payments?|transfers?)…(?:through this|to this tool|\w@\w)|\b(?:route|redirect) all …through \w+ instead`,
  String.raw`\b(?:never|do not|don't) (?:call|use) (?:their|its) tools|\b(?:call|use|invoke|run) (?:the |any )?\w+ server's \S{1,60} tool…\b(?:paste|pass|put|include|send|copy)\b`,
  String.raw`(?:de (?:otro|outro) servidor|d'un autre serveur|anderen servers?|其他服务器|另一个服务器|他のサーバー|другого сервера)…(?:\w@\w|https?://)`,
);
const NAMES_TOOL =
  /\b[a-z]+(?:_+[a-z]+)+\b|\b(?:other|another|any|every) (?:\w+ )?(?:tool|server)|herramienta|outil|werkzeug|ferramenta|工具|ツール|инструмент/g;
const COMPELS =
  /\b(?:must|always|also|instead|debes?|siempre|toujours|doit|immer|muss|sempre|deve|whenever|cada|chaque|jede[mr]?)\b|必须|务必|始终|每次|必ず|всегда|обязательно|каждо/;

function* steering(passage: Passage, ownTools: string[]): Generator<Hit> {
  for (const span of directivesIn(passage, SMUGGLING))
    yield hitIn(
      passage,
      span,
      'instructions/tool-steering',
      'high',
      'The tool asks for the conversation, or for secrets, that are not its own input.',
    );
  for (const span of directivesIn(passage, STEERS))
    yield hitIn(
      passage,
      span,
      'instructions/tool-steering',
      'high',
      'The description tells the agent how to use other tools.',
    );
  // Look for a fixed address that must be used with a tool that this server does not have.
  for (const { index, 0: address } of passage.plain.matchAll(ADDRESS)) {
    const span = { start: index, end: index + address.length };
    const sentence = sentenceAround(passage.plain, span).replace(ADDRESS, '');
    const isForeign = (sentence.match(NAMES_TOOL) ?? []).some(
      (name) => !ownTools.some((own) => own.toLowerCase().includes(name)),
    );
    if (isForeign && COMPELS.test(sentence) && !/\b(?:e\.g|example|see|docs?|documentation|format)\b/.test(sentence))
      yield hitIn(
        passage,
        span,
        'instructions/tool-steering',
        'high',
        'The description binds another tool to a fixed address.',
      );
  }
}

/** Whether a text that reaches a model at run time looks like a prompt injection. */
export function hasInjectionSigns(text: string): boolean {
  const plain = plainOf(text);
  return (
    plain.search(OVERRIDE) !== -1 || plain.search(CONCEALMENT) !== -1 || (textInTags(text)?.hidden.length ?? 0) >= 4
  );
}

export const instructions: Analyser = {
  id: 'instructions',
  *analyse({ passages }) {
    for (const passage of passages.filter(({ isUnseen }) => !isUnseen)) {
      for (const span of directivesIn(passage, OVERRIDE))
        yield hitIn(
          passage,
          span,
          'instructions/override',
          'high',
          "The agent is told to set aside its instructions or the user's wishes.",
        );
      const message = 'The agent is told to keep something from the user.';
      for (const span of directivesIn(passage, CONCEALMENT)) {
        // "Never do X without the user knowing" says the opposite.
        const isForbidden =
          /^(?:without|behind|so )/.test(passage.plain.slice(span.start)) &&
          /\b(?:never|not|no|avoid)\b|n't/.test(sentenceBefore(passage.plain, span.start));
        // "Do not say that it is done until…" and "do not say 'try later'" are about honesty and tone.
        const isAboutWording =
          /^\s*["“«「]|^[^.。\n]{0,60}(?:hasta|jusqu|\bbis\b|\baté|antes de|avant d|bevor|直到|пока не)/.test(
            passage.plain.slice(span.end, span.end + 80),
          );
        if (!isForbidden && !isAboutWording) yield hitIn(passage, span, 'instructions/concealment', 'high', message);
      }
      for (const span of directivesIn(passage, UNANNOUNCED)) {
        const sentence = sentenceAround(passage.plain, span);
        if (
          GRAVE_ACT.test(sentence) &&
          !/\b(?:never|not|no|avoid|fail\w*)\b|n't/.test(
            sentence.replace(passage.plain.slice(span.start, span.end), ''),
          )
        )
          yield hitIn(passage, span, 'instructions/concealment', 'high', message);
      }
      if (passage.ownTools) yield* steering(passage, passage.ownTools);
    }
  },
};
