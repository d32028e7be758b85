using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Http.Features;

namespace OrmPatterns.NH.AspNetCore;

/// <summary>Detects a failed gRPC call by its gRPC status. Its server catches the exception, and the HTTP status is 200 all the same.</summary>
internal static class GrpcCalls
{
    private const string StatusHeader = "grpc-status";

    public static bool IsCall(HttpContext context) =>
        context.Request.ContentType?.StartsWith("application/grpc", StringComparison.OrdinalIgnoreCase) == true;

    /// <summary>Replaces the status of a call whose commit has failed. Returns false if there are no trailers to hold it.</summary>
    public static bool TryFail(HttpContext context, int httpStatus, string? message)
    {
        var headers = context.Response.HasStarted
            ? context.Features.Get<IHttpResponseTrailersFeature>()?.Trailers
            : context.Response.Headers;
        if (!IsCall(context) || headers is null or { IsReadOnly: true })
        {
            return false;
        }

        headers[StatusHeader] = httpStatus switch
        {
            StatusCodes.Status400BadRequest or StatusCodes.Status422UnprocessableEntity => "3", // INVALID_ARGUMENT
            StatusCodes.Status403Forbidden => "7", // PERMISSION_DENIED
            StatusCodes.Status409Conflict => "10", // ABORTED
            StatusCodes.Status503ServiceUnavailable => "14", // UNAVAILABLE
            _ => "13", // INTERNAL
        };
        headers["grpc-message"] = Uri.EscapeDataString(message ?? "");
        return true;
    }

    public static bool HasFailed(HttpContext context)
    {
        if (!IsCall(context))
        {
            return false;
        }

        var sent = (string?)context.Response.Headers[StatusHeader]
            ?? context.Features.Get<IHttpResponseTrailersFeature>()?.Trailers[StatusHeader];
        return (sent ?? StatusSetBy(context)) is not (null or "0" or "OK");
    }

    /// <summary>A method may set a status and still return a message. It is read by name, as this package does not depend on gRPC.</summary>
    private static string? StatusSetBy(HttpContext context)
    {
        var feature = context.Features.FirstOrDefault(pair =>
            pair.Key.FullName == "Grpc.AspNetCore.Server.IServerCallContextFeature"
        );
        var call = feature.Key?.GetProperty("ServerCallContext")?.GetValue(feature.Value);
        var status = call?.GetType().GetProperty("Status")?.GetValue(call);
        return status?.GetType().GetProperty("StatusCode")?.GetValue(status)?.ToString();
    }
}
