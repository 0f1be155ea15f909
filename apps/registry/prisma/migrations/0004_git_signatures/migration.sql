CREATE TABLE "git_signatures" (
    "workspace" TEXT NOT NULL,
    "source" TEXT NOT NULL,
    "commit" TEXT NOT NULL,
    "digest" TEXT NOT NULL,
    "type" TEXT NOT NULL,
    "content" BYTEA NOT NULL,

    CONSTRAINT "git_signatures_pkey" PRIMARY KEY ("workspace","source","commit","digest")
);
