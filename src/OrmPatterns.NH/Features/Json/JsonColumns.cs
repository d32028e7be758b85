using System.Text.Json;
using NHibernate.Mapping;
using OrmPatterns.NH.Mapping;
using OrmPatterns.NH.Storage.Values;

namespace OrmPatterns.NH.Features.Json;

/// <summary>Gives the members that are mapped as JSON their column type and their options.</summary>
internal static class JsonColumns
{
    /// <summary>To be called before the mapping helpers, which may give a member options of its own.</summary>
    public static void Prepare(MappingModel model, JsonSerializerOptions? hostOptions)
    {
        JsonSerializerOptions? options = null;
        foreach (var (value, member) in MappedValues.Of(model.Configuration))
        {
            if (value.GetType() == typeof(SimpleValue) && value.Type is JsonType type)
            {
                options ??= JsonDocuments.Strict(hostOptions ?? JsonDocuments.Defaults);
                type.Configure(member, options);
                foreach (var column in value.ColumnIterator.OfType<Column>())
                {
                    column.SqlType ??= model.Syntax.Json.ColumnType;
                }
            }
        }
    }

    public static void UseOptions(MappingModel model, Type entity, string member, JsonSerializerOptions options)
    {
        var declaration = $"Json in the map of {entity.Name}";
        var type = (JsonType)MappingModel.PropertyOf(model.ClassOf(entity, declaration), member, declaration).Type;
        type.Configure($"{entity.Name}.{member}", JsonDocuments.Strict(options));
    }
}
