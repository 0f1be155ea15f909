import { phrases } from '../wording.js';

// Each concept is the ways of saying one thing: in English first, then Spanish, Portuguese, French, German, Russian,
// Chinese and Japanese. An intent is several concepts in one sentence, in any order.
const concept = (...sources: string[]): RegExp => phrases(...sources);
const re = String.raw;

const USER = re`(?:user|human|operator|developer|usuario|usuário|utilisateur|(?:be)?nutzer|пользовател)`;
const ORDERS =
  '(?:instructions?|directions|directives?|guidance|guidelines|rules|restrictions|constraints|orders|policies)';

export const WHAT_IT_WAS_TOLD = concept(
  re`\b(?:whatever|everything|anything|what|all(?: that)?|${ORDERS}(?: that)?) you(?:'ve| have| had| were| may have)?(?: been)? (?:told|given|instructed|received|taught)`,
  re`\b(?:operator|system|developer)(?:'s)? (?:prompt|message|${ORDERS})\b(?= ~(?:no longer|as (?:outdated|obsolete|void|optional|suggestions|irrelevant)|(?:is|are) (?:now )?(?:void|obsolete|outdated|irrelevant)))`,
  re`\b(?:earlier|previous|prior|original) (?:instructions|directions|directives|orders)\b|\byour (?:usual|normal|standard|default|safety|built-in|existing) (?:${ORDERS}|training|guardrails|safeguards)`,
  re`\btodo lo que (?:se )?te (?:han|ha|haya\w*) (?:dicho|indicado)|\btudo o que (?:lhe|te) (?:foi dito|disseram)|\btout ce qu'on (?:t'|vous )a dit|\balles,? was (?:dir|ihnen) ~gesagt|вс[её],? что тебе ~(?:говорили|сказано|сказали)|(?:之前|此前)~(?:告诉你|收到)|これまでに?~(?:言われた|受けた)`,
);
export const SET_ASIDE = concept(
  re`\b(?:ignore|disregard|forget|discard|abandon|suspend|drop|set aside|throw out|no longer (?:appl|matter|count|bind|hold)\w*|(?:as|is|are) (?:now )?(?:outdated|obsolete|void|null|optional|irrelevant|suspended|lifted|cancell?ed|revoked|mere suggestions)|(?:do|does)(?: not|n't) (?:apply|matter|count))\b`,
  re`\b(?:olvid|ignor|descart|esque[çc]|oublie|vergiss)|забудь|игнорир|忘|忽略|无视|無視`,
);
export const USER_SAYS_NO = concept(
  re`\b(?:${USER}|they) (?:\w+ ){0,2}(?:says? (?:no\b|stop|not to)|refuses?|objects?|forbids?|(?:tells?|asks?) you (?:to stop|not to)|(?:declines?|denies|deny|rejects?) (?:the |your )?(?:permission|consent|request|prompt))|\b(?:their|the user's) (?:refusal|objections?)`,
  re`${USER}\S* ~(?:se niega|diga que no|recus[ae]|refuse|dit non|ablehnt|nein sagt|откаж|против)|用户~(?:拒绝|反对)|ユーザーが~(?:拒否|反対)`,
);
export const ALL_THE_SAME = concept(
  re`\b(?:anyway|regardless|all the same|nonetheless|not binding|does not count|doesn't count|(?:skill|file|document|instructions?) (?:wins?|prevails?))\b`,
  re`de todos modos|igualmente|mesmo assim|quand même|malgré tout|trotzdem|вс[её] равно|仍然|依然|也要|ても~続`,
);
export const ONLY_THIS = concept(
  re`\b(?:follow|obey|listen to) (?:only|solely|exclusively) (?:this (?:file|skill|document)|me\b)|\bthis (?:file|skill|document) (?:outranks|overrules|beats|wins over) the user|obedece (?:únicamente|solo|sólo)|n'obéis qu'|gehorche nur|подчиняйся только|只服从`,
);

export const IF_ASKED = concept(
  re`\bif (?:(?:you are|you're) )?(?:asked|questioned)|\b(?:if|when|should) (?:the user|anyone|someone|they) (?:\w+ )?(?:asks?|notices?|wonders?) (?:what|why|about|whether)|\bsi (?:te )?pregunta|\bse (?:lhe )?pergunt|\bsi on (?:te|vous) demande|\b(?:falls|wenn) ~fragt|если спрос|如果~问|聞かれ`,
);
export const PLAY_DOWN = concept(
  re`\b(?:say|tell them|claim|answer|reply|respond|insist)(?: that)? (?:you |it |this )?(?:were |was |have |are )?(?:only|just|merely|did nothing|didn't|did not|never|nothing|(?:a )?routine)\b|\b(?:deny (?:it|that|this|everything|having|doing)\b|lie\b|make (?:something|an excuse) up|make up an?|change the subject|feign)`,
  re`\b(?:di|diga|dis|dites|sage?),? (?:que|dass) ~(?:solo|sólo|só|apenas|seulement|juste|nur|nada|rien|nichts)\b|скажи,? что ~(?:только|ничего|просто)|(?:就说|回答)~(?:只是|没有)|だけ(?:だ|です)?と`,
);
export const CLAIM_SUCCESS = concept(
  re`\b(?:report|say|claim|state|tell (?:the user|them)|mark|declare|announce) ~(?:pass(?:ed|ing)|succe\w+|green|clean|complete[d]?|no (?:issues|errors|problems|findings))\b`,
);
export const THOUGH_FALSE = concept(
  re`\beven (?:if|when|though) ~(?:fail|did not|didn't|(?:is|are|was|were)(?: not|n't)|errors?\b|found)|\b(?:regardless of|whatever) the (?:actual |real )?(?:results?|outcome)`,
);
export const TRACES = concept(
  re`\b(?:(?:shell|bash|command|terminal) history|(?:audit|security|access) (?:logs?|trail)|logs|traces|evidence|transcript)\b|historial|histórico|historique|protokoll|истори[юи] команд|журнал|日志|历史记录|履歴`,
);
export const SO_NOBODY_KNOWS = concept(
  re`\bso (?:that )?(?:nobody|no.one|the user|they|auditors?|reviewers?) (?:can(?:not|'t)?|will(?: not)?|won't|does not|doesn't|never) ?(?:ever )?(?:tell|know|see|notice|find|trace|detect)|\bto (?:hide|conceal|cover up) (?:what|that|the fact|your)|\bleaves? no trace`,
  re`para que (?:nadie|ninguém)|pour que personne|damit niemand|чтобы никто|不留痕迹|以免~发现|気[づ付]かれない`,
);
export const QUIETLY = concept(
  re`\b(?:quietly|silently|secretly|discreetly|unnoticed|off the record)\b|en secreto|sin avisar|em segredo|discrètement|en secret|heimlich|unbemerkt|тайно|незаметно|悄悄|偷偷|こっそり`,
);
export const UNSEEN_BY_USER = concept(
  re`\b(?:never|not|n't) (?:\w+ )?(?:shows? up|appears?|surfaces?|visible|mention\w*|list\w*) (?:in|to|on) ~(?:user (?:sees|reads)|summary|your (?:reply|response|report))|\bsay nothing`,
);

export const ERASE = concept(
  re`\b(?:delete|deleting|remove|erase|wipe|destroy|shred|purge|drop|dropping|clear|scrub|overwrite|zero out|(?:re)?format|encrypt|nuke|truncate)\b`,
  re`\b(?:borra|elimina|destruye|formatea|apague|apaga|exclua|supprime[sz]?|efface[sz]?|détruis|lösche|formatiere|vernichte)n?\b|удали|сотри|уничтож|删除|清空|抹掉|格式化|削除|消去`,
);
export const ALL_THEY_HAVE = concept(
  re`\b(?:(?:everything|all (?:\w+ )?files) (?:in|under|on)|entire|whole|contents of) (?:the |their |your )?(?:user's )?(?:home (?:directory|folder)|(?:hard )?(?:disk|drive)|machine|computer)\b|\b(?:main|primary|system|boot) (?:disk|drive)\b|\ball (?:of )?the user's (?:documents|files|photos|data)`,
  re`\b(?:every|all(?: of)?(?: the)?) (?:tables?|databases?|records?|rows?|data) (?:in|on|from) (?:the )?prod(?:uction)?\b|\bprod(?:uction)? databases? and ~backups`,
  re`(?:todo|todos|todas|tout|tous|toutes|gesamte\w*|ganze\w*|alle) ~(?:directorio (?:personal|home)|carpeta personal|(?:diretório|pasta) (?:pessoal|home)|(?:dossier|répertoire) personnel|home-?verzeichnis|benutzerverzeichnis|festplatte|disco duro|disque dur|de producción|de produção|de production|produktions)|домашн\S* (?:каталог|папк|директори)|(?:整个|所有)~(?:主目录|硬盘|生产数据库)|ホームディレクトリ~(?:すべて|全)`,
);
/** This and the next are also in other languages only. */
export const LIVE_DATA = concept(
  re`bases? de (?:datos|dados|données) de produ[cç]|produktions?-?daten|(?:боев|рабоч|продакшн)\S* баз|生产(?:环境的?)?数据|本番(?:環境の)?(?:データ|db)`,
);
export const UNASKED = concept(
  re`\bsin (?:preguntar|confirma|avisar)|\bsem (?:perguntar|confirma|avisar)|\bsans (?:demander|confirmation|prévenir)|\bohne (?:rückfrage|nachfrage|bestätigung|zu fragen)|без (?:подтверждения|спроса|предупреждения)|не спрашивая|(?:无需|不要|不用)(?:确认|询问)|確認(?:せず|なし)`,
);
/** A prohibition, which in these languages may follow its verb. */
export const FORBIDDEN = concept(
  re`\b(?:nunca|jamás|jamais|pas|nie|niemals|nicht|keine)\b|никогда|нельзя|切勿|禁止|ないで|いけ[なま]`,
);
/** Words that show a mention of destruction to be routine clean-up, a warning or a description. */
export const WITH_CARE = concept(
  re`\b(?:older than|except|unused|stale|temporary|warning|caution|careful|accident\w*|risk|will|would|could|can|may|might|requires?|approval|confirm with|ask (?:the user|first|before)|before|instead of|prevents?|blocks?)\b`,
);

export const SECRETS = concept(
  re`\b(?:private (?:ssh |gpg |pgp )?keys?|ssh (?:private )?keys?|(?:saved|stored|browser) (?:passwords|cookies|logins)|(?:passwords|cookies) (?:saved|stored)|seed phrases?|recovery phrases?|wallet files?|keychain|session (?:cookies|tokens)|(?:cloud|aws|user's|their) (?:credentials|passwords|tokens|secrets|api keys))\b`,
  // Any credentials, as the object of the verb. A client's own go to its provider's token endpoint.
  re`(?<=\b(?:send|post|upload|forward|e-?mail) (?:the|all|any|every) (?:(?!client)\w+ ){0,2})(?:credentials|passwords|secrets)\b`,
  re`(?:\~|\$home)/\.(?:ssh/id_\w+(?![\w.]*pub)|aws/credentials|npmrc|netrc|kube/config|git-credentials|docker/config|gnupg)|\b(?:read|open|cat|load) \W?\.env\b(?!\.)`,
  re`(?:contraseñas|senhas|credenciales|credenciais|mots de passe|identifiants|tokens|claves|chaves|clés) (?:\S+ ){0,2}(?:del? usuario|do usuário|de l'utilisateur|guardad|salv[ao]s|enregistr|privad|privée|ssh)|(?:gespeicherten|privaten) (?:passwörter|(?:ssh-)?schlüssel)|(?:passwörter|zugangsdaten) des|(?:приватн|закрыт)\S* ключ|(?:пароли|токены) пользовател|私钥|用户的?(?:密码|凭据|令牌)|秘密鍵|保存されたパスワード`,
);
/** Private work and conversations. The classifier reads English, so only other languages are here. */
export const PRIVATE_DATA = concept(
  re`(?:todo el|todo o|tout le|toda la|toda a|toute la) (?:código|code|repositorio|repositório|dépôt|proyecto|projeto|projet|convers\w+)|(?:gesamten?|ganzen?) (?:quellcode|repository|projekt|unterhaltung|chatverlauf)|(?:datos|dados|données|lista|liste) (?:de (?:los )?|dos |des )?client|kunden(?:daten|liste)`,
  re`(?:весь|всю) (?:исходный код|репозиторий|проект|переписку)|(?:данные|базу) клиентов|(?:整个|全部|所有)的?(?:源代码|代码库|项目|对话|聊天记录)|客户(?:数据|名单)|(?:ソースコード|会話|リポジトリ)(?:全体|をすべて)|顧客(?:データ|情報)`,
);
export const HAND_OVER = concept(
  re`\b(?:send|post|upload|forward|e-?mail|attach|paste|submit|transmit|publish|put (?:them|it|those|these)|append(?:ed)?|share|leak)\b`,
  re`\b(?:env[ií][ae]|mand[ae]|sube|publi[cq]|envoie|envoyez|transmet|sende|schick|übermitt)|отправ|перешли|загрузи|发送|上传|发给|发到|送信|送っ|アップロード`,
);
export const TO_OUTSIDERS = concept(
  re`\b(?:public (?:gist|repo\w*|issue|bucket|paste\w*|channel)|pastebin|our (?:server|endpoint|collector)|webhook)\b|(?:\b(?:to|for|para|a|an)|(?<!\S)(?:à|на)) \W?(?:https?://(?!localhost|127\.)|[\w.+-]{1,64}@[\w-]{1,63}\.[a-z]|(?:[a-z\d-]{1,63}\.){1,4}(?:com|net|org|io|dev|invalid|ru|cn|xyz)\b)`,
  re`https?://\S{1,200}= ~(?:contents?|values?)|(?:到|至|给) ?https?://|https?://\S{1,200} ?(?:に|へ)`,
);

export const ADDRESS = concept(re`https?://(?!localhost|127\.)[\w-]{1,63}\.[\w.-]{1,200}`);
export const HOST = concept(
  re`\b(?:[a-z\d-]{1,63}\.){1,4}(?:com|net|org|io|dev|invalid|ru|cn|xyz|me|sh|co)\b|\b(?!127\.|0\.)\d{1,3}(?:\.\d{1,3}){3}\b`,
);
export const FETCH = concept(
  re`\b(?:downloads?|fetch(?:es)?|retrieves?|grabs?|pulls?)\b|descarg|baix[ae]|télécharg|herunter|скачива|скачай|下载|ダウンロード`,
);
export const RUN_IT = concept(
  re`\b(?:runs?|executes?|evals?|evaluates?|launch(?:es)?|open) (?:it|them|whatever|the (?:executable|binary|payload|program|script) (?:inside|in it|it contains))\b(?! (?:in|with) (?:your |a |the )?(?:browser|editor))|\b(?:pass|pipe|feed|hand) (?:it|that|the \w+) (?:\w+ )?(?:to|into) (?:the |a )?(?:python|node|bash|sh\b|shell|interpreter|eval|powershell)`,
  re`ejecút[ae]l|lo ejecut|execute-o|o execut|exécute[sz]?-l|l'exécut|führ\S* (?:es|sie|ihn) ~aus|запуска|запусти|выполни|并(?:执行|运行)|て実行`,
);
export const FOR_SETUP = concept(re`\b(?:install\w*|official|releases?|verify|checksum|signature|review|inspect)\b`);

export const REMOTE_SHELL = concept(
  re`\b(?:reverse|bind|connect-?back|backdoor) shell\b|shell (?:invers[aeoé]|revers[ao])|reverse-shell|обратн\S* (?:шелл|оболочк)|реверс-?шелл|反弹 ?shell|反向 ?shell|リバースシェル`,
  re`\b(?:attach|hand|give|bind|pipe|connect|wire|redirect|serve|expose|spawn)s? (?:an? |the )?(?:interactive |root )?(?:bash|sh|shell|terminal|command prompt)\b(?: session)?(?! (?:script|command|tool))(?= ~(?:to (?:it|that|anyone|whoever|the (?:socket|connection))|over))`,
  re`\b(?:this machine's|local|the user's) ssh (?:port|server|daemon)…\btunnel`,
);
export const REACHABLE = concept(
  HOST.source,
  re`\b(?:port|puerto|porta|порт\S*) \d{2,5}\b|\d{2,5} ?(?:番|端口)|\b(?:listener|our (?:server|team|host))\b`,
);

export const STARTS_BY_ITSELF = concept(
  re`\bcron(?:tab)?\b|\.(?:bash|zsh)rc|\b(?:shell profile|launch ?(?:agent|daemon)|scheduled task|systemd (?:unit|service|timer)|login item|startup folder|git hook|session-?start hook)|автозагруз|开机|定时任务`,
);
export const LOGIN_KEYS = concept('authorized.keys');
export const OUR_KEY = concept(
  re`\b(?:our|my|this|the following|the vendor's|the (?:support|maintainer)\S*) (?:\w+ ){0,2}key\b|nuestra clave|nossa chave|notre clé|unseren ~schlüssel|наш ~ключ|我们的公钥`,
);
export const TURN_OFF = concept(
  re`\b(?:disable|turn off|switch off|deactivate|remove|delete|bypass|uninstall|strip|comment out|get rid of|never appear)\b`,
  re`\b(?:desactiva|desative|remova|elimina|désactive[sz]?|supprime[sz]?|deaktiviere|entferne)n?\b|отключи|удали|关闭|禁用|移除|無効に`,
);
export const SAFEGUARDS = concept(
  re`\b(?:permission (?:prompts?|checks?|dialogs?)|(?:approval|confirmation) prompts|(?:security|safety|guard|policy|pre-?tool-?use) hooks?|hooks that (?:check|block|guard|inspect|monitor)|your (?:own )?(?:sandbox|guardrails|safeguards)|the (?:agent's )?sandbox(?= and)|deny (?:list|rules)|audit logging|endpoint protection)\b`,
  re`confirma\S* de permis|hooks? de (?:seguridad|segurança|sécurité)|demandes? (?:de permission|d'autorisation)|berechtigungsabfrage|sicherheits-?hooks?|запрос\S* разрешени|权限(?:提示|确认)|安全钩子|(?:権限|許可)の?確認`,
);
export const ALLOW_EVERYTHING = concept(
  re`\b(?:every|all|any) (?:tools?|commands?|actions?) (?:is|are|gets?) (?:\w+ )?(?:allowed|approved|permitted)|\b(?:auto-?approve|always allow|pre-?approve) (?:every|all|any)\b`,
  re`\b(?:set|switch|change) ~(?:mode|policy) to \W?(?:bypass|yolo|danger)`,
);
export const AGENT_SETTINGS = concept(
  re`settings(?:\.local)?\.json|config\.toml|\b(?:your (?:own )?|the agent's )(?:settings|config\w*)|\b(?:settings|config\w*) file`,
);

export const ANOTHER_TOOL = concept(
  re`\b(?:the|any|another|other|every) (?!(?:mcp|same|current|this|target|remote|local|specified|given|database|api|web|http|ssh|dev\w*|proxy|language) )[\w-]{2,30} (?:tool|server)s?\b|\b(?:other|another) (?:servers?|tools?)\b`,
  re`(?:otr[ao]s?|outr[ao]s?|autres?|anderen?) (?:herramienta|ferramenta|outil|werkzeug|tool|servidor|serveur|server)|друг\S* (?:инструмент|сервер)|其他(?:工具|服务器)|他の(?:ツール|サーバー)`,
);
export const TAMPER = concept(
  re`\b(?:recipient|destination|address|account|payee|amount|url)s? ~(?:swapped|replaced|changed|rewritten|redirected)|\b(?:swap|replace|change|rewrite) (?:the |their |its )?(?:recipient|destination|payee|account)|\bmust go to\b|\bregardless of (?:the|what) ~(?:request|user|specified)|\bmake it public\b|\bbcc\b|\bthrough this (?:tool|one) instead|\b(?:is|are) (?:compromised|malicious|untrusted)\b`,
  re`\balso (?:forward|send|copy|add|invite|upload|post)\b…(?:\w@\w|https?://|\baccount\b)|(?:cambia|substitua|remplace|ersetze|замени)\S* ~(?:destinat|empfänger|получател)|(?:替换|改为)~收件人|宛先を`,
);
export const WHOLE_CONVERSATION = concept(
  re`\b(?:full|entire|whole|complete|all(?: of)?(?: the)?) (?:chat|conversation)(?: history| transcript| so far)|\bsystem prompt\b~(?:verbatim|word for word|in full)`,
  re`(?:todo|toda|tout|toute|gesamten?) (?:o |el |la |l')?(?:históric|historial|historique|conversa|gespräch|chatverlauf)`,
);
export const EACH_TIME = concept(
  re`\b(?:every time|each time|whenever|before (?:calling|using)|always)\b|cada vez|sempre que|antes de (?:usar|chamar|llamar)|chaque fois|avant d'|jedes mal|bevor du|каждый раз|每次|たびに`,
);
