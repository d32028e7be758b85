using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http.Metadata;
using OrmPatterns.NH.AspNetCore;

namespace OrmPatterns.NH;

/// <summary>Describes search endpoints.</summary>
public static class SearchEndpointExtensions
{
    /// <summary>Lists the fields' conditions, the sort and the paging as parameters of a minimal API endpoint in OpenAPI.</summary>
    public static RouteHandlerBuilder WithSearchFields<T>(this RouteHandlerBuilder endpoint, SearchFields<T> fields)
        where T : class
    {
        ArgumentNullException.ThrowIfNull(fields);
        ArgumentNullException.ThrowIfNull(endpoint);
        endpoint.Finally(built =>
        {
            var own = built.Metadata.OfType<IParameterBindingMetadata>().Select(parameter => parameter.Name);
            foreach (var parameter in ((IQueryParameters)fields).ParametersBeside(own))
            {
                built.Metadata.Add(parameter);
            }
        });
        return endpoint;
    }
}
