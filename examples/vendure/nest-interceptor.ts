import { Injectable } from "@nestjs/common";
import type { CallHandler, ExecutionContext, NestInterceptor } from "@nestjs/common";
import { GqlExecutionContext } from "@nestjs/graphql";
import { runDebounced } from "graphql-debounce-directive";
import { from, lastValueFrom } from "rxjs";

@Injectable()
export class DebounceInterceptor implements NestInterceptor {
  intercept(call: ExecutionContext, next: CallHandler) {
    // Leave REST routes alone: lastValueFrom would cut an event stream down to its last event.
    if (call.getType<string>() !== "graphql") return next.handle();
    const info = GqlExecutionContext.create(call).getInfo();
    return from(runDebounced(info, () => lastValueFrom(next.handle())));
  }
}
