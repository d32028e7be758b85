using Microsoft.AspNetCore.Http.HttpResults;
using MusicStore.Catalog;

namespace MusicStore.Pricing;

/// <summary>With a campaign it is a sale price, and otherwise a list price.</summary>
public sealed record NewPrice(decimal? Amount, string? Campaign = null, string? Note = null);

public sealed record PriceDetails(
    string Kind,
    decimal Amount,
    string? Label,
    DateTimeOffset? ValidFrom,
    DateTimeOffset? ValidTo
)
{
    public static PriceDetails Of(TrackPrice price) =>
        price is SalePrice sale
            ? new("sale", price.Amount, sale.Campaign, price.ValidFrom, price.ValidTo)
            : new("list", price.Amount, (price as ListPrice)?.Note, price.ValidFrom, price.ValidTo);
}

internal static class PricingEndpoints
{
    public static void MapPricing(this WebApplication app)
    {
        var track = app.MapGroup("/tracks/{trackId:int}");
        track.MapGet("/price", GetPriceAsync).WithSummary("The price of a track, now or at an instant");
        track.MapGet("/prices", ListHistoryAsync).WithSummary("All prices that a track has had");
        track.MapPost("/prices", SetPriceAsync).WithSummary("Supersedes the price of a track");
    }

    private static async Task<Results<Ok<PriceDetails>, NotFound>> GetPriceAsync(
        int trackId,
        DateTimeOffset? at,
        IUnitOfWork unit,
        ITrackPriceRepository prices,
        ITrackRepository tracks,
        CancellationToken ct
    )
    {
        using var view = at is { } instant ? unit.AsOf(instant) : null;
        if (await prices.FindByTrackIdAsync(trackId, ct) is { } found)
        {
            return TypedResults.Ok(PriceDetails.Of(found));
        }

        return await tracks.FindByIdAsync(trackId, ct) is { } track
            ? TypedResults.Ok(new PriceDetails("catalog", track.UnitPrice, null, null, null))
            : TypedResults.NotFound();
    }

    private static async Task<List<PriceDetails>> ListHistoryAsync(
        int trackId,
        IUnitOfWork unit,
        ITrackPriceRepository prices,
        CancellationToken ct
    )
    {
        using var history = unit.IncludeHistory();
        var all = await prices.FindByTrackIdOrderByValidFromAsync(trackId, ct);
        return all.ConvertAll(PriceDetails.Of);
    }

    private static async Task<Results<Created<PriceDetails>, NotFound, ProblemHttpResult>> SetPriceAsync(
        int trackId,
        NewPrice request,
        IUnitOfWork unit,
        ITrackRepository tracks,
        CancellationToken ct
    )
    {
        if (request.Amount is not { } amount)
        {
            return TypedResults.Problem("A price needs an amount.", statusCode: 400);
        }

        if (await tracks.FindByIdAsync(trackId, ct) is not { } track)
        {
            return TypedResults.NotFound();
        }

        TrackPrice price = request.Campaign is { } campaign
            ? new SalePrice
            {
                Track = track,
                Amount = amount,
                Campaign = campaign,
            }
            : new ListPrice
            {
                Track = track,
                Amount = amount,
                Note = request.Note,
            };
        await unit.SupersedeAsync(price, ct);
        return TypedResults.Created($"/tracks/{trackId}/price", PriceDetails.Of(price));
    }
}
