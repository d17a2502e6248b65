import "reflect-metadata";
import type { IncomingMessage } from "node:http";
import { ApolloDriver } from "@nestjs/apollo";
import type { ApolloDriverConfig } from "@nestjs/apollo";
import { Controller, Injectable, Module, Param, Post, Sse, UseGuards } from "@nestjs/common";
import type { BeforeApplicationShutdown } from "@nestjs/common";
import type { CanActivate, ExecutionContext } from "@nestjs/common";
import { APP_INTERCEPTOR, NestFactory } from "@nestjs/core";
import {
  Args,
  Context,
  Directive,
  Field,
  GqlExecutionContext,
  GraphQLModule,
} from "@nestjs/graphql";
import {
  InputType,
  Int,
  Mutation,
  ObjectType,
  Query,
  ResolveField,
  Resolver,
  Subscription,
} from "@nestjs/graphql";
import { JwtModule, JwtService } from "@nestjs/jwt";
import { AuthGuard, PassportModule, PassportStrategy } from "@nestjs/passport";
import { FastifyAdapter } from "@nestjs/platform-fastify";
import {
  debounceDirective,
  debounceDirectiveTransformer,
  drainDebounce,
} from "graphql-debounce-directive";
import type { DebounceOptions } from "graphql-debounce-directive";
import { ExtractJwt, Strategy } from "passport-jwt";
import { from } from "rxjs";
import { banned, charge, secret } from "./accounts.js";
import { DebounceInterceptor } from "./nest-interceptor.js";
import { announce, port, submitOrder } from "./shop.js";

type SignedIn = { user: { userId: string } };

@Injectable()
class JwtStrategy extends PassportStrategy(Strategy) {
  constructor() {
    super({ jwtFromRequest: ExtractJwt.fromAuthHeaderAsBearerToken(), secretOrKey: secret });
  }

  validate({ sub }: { sub: string }) {
    return { userId: sub };
  }
}

@Injectable()
class JwtGuard extends AuthGuard("jwt") {
  getRequest(call: ExecutionContext) {
    return GqlExecutionContext.create(call).getContext().req;
  }
}

@Injectable()
class NotBannedGuard implements CanActivate {
  canActivate(call: ExecutionContext) {
    return !banned.has(GqlExecutionContext.create(call).getContext().req.user.userId);
  }
}

@Controller()
class AccountsController {
  constructor(private readonly jwt: JwtService) {}

  @Post("login/:user")
  login(@Param("user") sub: string) {
    return { token: this.jwt.sign({ sub }) };
  }

  @Post("ban/:user")
  ban(@Param("user") user: string) {
    banned.add(user);
  }

  @Sse("news")
  news() {
    return from([{ data: "first" }, { data: "second" }]);
  }
}

@ObjectType()
class Cart {
  @Field(() => String)
  id!: string;
}

@Resolver(() => Cart)
class CartResolver {
  @Query(() => Cart)
  cart() {
    return { id: "7" };
  }

  @UseGuards(JwtGuard)
  @Directive('@debounce(prefix: "quote", windowMs: 60000)')
  @ResolveField(() => Int)
  quote() {
    return 500;
  }
}

@Resolver()
class OrdersResolver {
  @UseGuards(JwtGuard)
  @Directive('@debounce(prefix: "order", windowMs: 60000)')
  @Mutation(() => String)
  submitOrder() {
    return submitOrder();
  }

  // For a WebSocket whose user was found by onConnect.
  @Directive('@debounce(prefix: "order", windowMs: 60000)')
  @Mutation(() => String)
  reorder() {
    return submitOrder();
  }

  @UseGuards(JwtGuard)
  @Subscription(() => String)
  async *orderState() {
    yield { orderState: "packed" };
    yield { orderState: "sent" };
  }
}

@Resolver()
class PaymentsResolver {
  @UseGuards(JwtGuard, NotBannedGuard)
  @Directive('@debounce(prefix: "pay", windowMs: 60000, replay: true)')
  @Mutation(() => String)
  pay(
    @Args("cents", { type: () => Int }) cents: number,
    @Args("idempotencyKey", { type: () => String, nullable: true }) _key: string | undefined,
    @Context("req") req: SignedIn,
  ) {
    return charge(req.user.userId, cents);
  }
}

@InputType()
class BookingInput {
  @Field(() => Int)
  cents!: number;

  // NestJS makes this the schema's default, so each server has the time of its own start.
  @Field(() => Date)
  placedAt: Date = new Date();
}

@Resolver()
@UseGuards(JwtGuard)
class BookingsResolver {
  @Directive(
    '@debounce(prefix: "book", windowMs: 60000, replay: true, ignoreArgs: ["input.placedAt"])',
  )
  @Mutation(() => String)
  async book(@Args("input") { cents, placedAt }: BookingInput, @Context("req") req: SignedIn) {
    return `${await charge(req.user.userId, cents)} at ${placedAt.toISOString()}`;
  }

  @Directive('@debounce(prefix: "book", windowMs: 60000, replay: true)')
  @Mutation(() => String)
  bookUncured(@Args("input") input: BookingInput, @Context("req") req: SignedIn) {
    return this.book(input, req);
  }
}

const subscriptions: ApolloDriverConfig["subscriptions"] = {
  "graphql-ws": {
    onConnect({ connectionParams, extra }) {
      const token = connectionParams?.authToken as string | undefined;
      if (token) Object.assign(extra as object, { user: new JwtService({ secret }).verify(token) });
    },
  },
};

type Source = IncomingMessage & { req?: IncomingMessage; extra?: { request: IncomingMessage } };

function context(source: Source) {
  // A WebSocket's headers last for the whole connection, so they give no idempotency key.
  if (source.extra) return { req: source.extra.request, extra: source.extra };
  const req = source.req ?? source; // Express, or else Fastify
  return { req, idempotencyKey: req.headers["idempotency-key"] };
}

const options: DebounceOptions = {
  manual: true,
  getUser: ({ req, extra }) => req.user ?? extra?.user,
};

@Module({
  imports: [
    GraphQLModule.forRoot<ApolloDriverConfig>({
      driver: ApolloDriver,
      autoSchemaFile: true,
      buildSchemaOptions: { directives: [debounceDirective] },
      transformSchema: (schema) => debounceDirectiveTransformer(schema, options),
      fieldResolverEnhancers: ["guards", "interceptors"],
      context,
      subscriptions, // Your own settings, if you have subscriptions.
    }),
  ],
  providers: [{ provide: APP_INTERCEPTOR, useClass: DebounceInterceptor }],
})
class ApiModule implements BeforeApplicationShutdown {
  async beforeApplicationShutdown() {
    await drainDebounce();
  }
}

@Module({
  imports: [ApiModule, PassportModule, JwtModule.register({ secret })],
  controllers: [AccountsController],
  providers: [JwtStrategy, CartResolver, OrdersResolver, PaymentsResolver, BookingsResolver],
})
class AppModule {}

if (process.env.WITHOUT_MANUAL) delete options.manual;
const app = await (process.env.ON_FASTIFY
  ? NestFactory.create(AppModule, new FastifyAdapter())
  : NestFactory.create(AppModule));
app.enableShutdownHooks();
process.once("SIGTERM", () => console.log("stopping"));
await app.listen(port, "127.0.0.1");
announce();
