CREATE TABLE "gateways" (
    "workspace" TEXT NOT NULL,
    "name" TEXT NOT NULL,
    "revision" UUID NOT NULL,
    "sealed" TEXT NOT NULL,
    "updatedAt" TIMESTAMPTZ(3) NOT NULL,

    CONSTRAINT "gateways_pkey" PRIMARY KEY ("workspace","name")
);

CREATE TABLE "refresh_tokens" (
    "workspace" TEXT NOT NULL,
    "grant" TEXT NOT NULL,
    "sealed" TEXT NOT NULL,

    CONSTRAINT "refresh_tokens_pkey" PRIMARY KEY ("workspace","grant")
);

CREATE TABLE "tool_schemas" (
    "workspace" TEXT NOT NULL,
    "gateway" TEXT NOT NULL,
    "backend" TEXT NOT NULL,
    "tool" TEXT NOT NULL,
    "state" TEXT NOT NULL,
    "samples" INTEGER NOT NULL DEFAULT 0,
    "schema" TEXT,
    "updatedAt" TIMESTAMPTZ(3) NOT NULL,

    CONSTRAINT "tool_schemas_pkey" PRIMARY KEY ("workspace","gateway","backend","tool")
);
