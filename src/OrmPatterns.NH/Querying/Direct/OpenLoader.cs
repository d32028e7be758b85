using NHibernate;
using NHibernate.Engine;
using NHibernate.Hql;
using NHibernate.Hql.Ast.ANTLR;
using NHibernate.Hql.Ast.ANTLR.Tree;
using NHibernate.Linq;
using NHibernate.Loader;
using NHibernate.Loader.Hql;
using NHibernate.Persister.Collection;
using NHibernate.Type;

namespace OrmPatterns.NH.Querying;

/// <summary>NHibernate's loader of a query, which also says where each value stands in the rows.</summary>
internal sealed class OpenLoader(
    QueryTranslatorImpl translator,
    ISessionFactoryImplementor factory,
    SelectClause select
) : QueryLoader(translator, factory, select)
{
    public string[][] ScalarColumns { get; } = select.ColumnNames;

    public bool SelectsValues { get; } = select.IsScalarSelect;

    public IEntityAliases[] Entities => EntityAliases;

    public IEnumerable<(ICollectionPersister Role, ICollectionAliases Columns, int Owner)> Collections =>
        (CollectionPersisters ?? []).Select((role, i) => (role, CollectionAliases[i], CollectionOwners[i]));

    /// <summary>The references that are joined.</summary>
    public IEnumerable<EntityType> Fetched => OwnerAssociationTypes.OfType<EntityType>();

    /// <summary>NHibernate's own factory of translators, with this loader.</summary>
    internal sealed class Translators : IQueryTranslatorFactory, IQueryLoaderFactory
    {
        public IQueryLoader Create(
            QueryTranslatorImpl queryTranslator,
            ISessionFactoryImplementor factory,
            SelectClause selectClause
        ) => new OpenLoader(queryTranslator, factory, selectClause);

        public IQueryTranslator[] CreateQueryTranslators(
            IQueryExpression queryExpression,
            string? collectionRole,
            bool shallow,
            IDictionary<string, IFilter> filters,
            ISessionFactoryImplementor factory
        )
        {
            if (collectionRole is not null || queryExpression is not ILinqQueryExpression linq)
            {
                return new ASTQueryTranslatorFactory().CreateQueryTranslators(
                    queryExpression,
                    collectionRole,
                    shallow,
                    filters,
                    factory
                );
            }

            return Array.ConvertAll(
                AstPolymorphicProcessor.Process(linq.Translate(factory, filter: false), factory),
                IQueryTranslator (tree) =>
                {
                    var translator = new QueryTranslatorImpl(
                        linq.Key,
                        tree,
                        filters,
                        factory,
                        this,
                        linq.GetNamedParameterTypes()
                    );
                    translator.Compile(factory.Settings.QuerySubstitutions, shallow);
                    return translator;
                }
            );
        }
    }
}
