using Microsoft.AspNetCore.Builder;

namespace OrmPatterns.NH;

/// <summary>Describes search endpoints.</summary>
public static class SearchEndpointExtensions
{
    /// <summary>Lists the fields' conditions, the sort and the paging as parameters of a minimal API endpoint in OpenAPI.</summary>
    public static RouteHandlerBuilder WithSearchFields<T>(this RouteHandlerBuilder endpoint, SearchFields<T> fields)
        where T : class
    {
        ArgumentNullException.ThrowIfNull(fields);
        return endpoint.WithMetadata([.. fields.Parameters()]);
    }
}
